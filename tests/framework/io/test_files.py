"""Readers, on files as people save them."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import covary
from covary.io.frames import as_table
from helpers import ROOT, close, quietly, refused, same, told
from workload import triple

MATRIX = ",a,b,ç\na,1,0.5,-0.25\nb,0.5,1,0.125\nç,-0.25,0.125,1\n"
VALUES = triple(0.5, -0.25, 0.125)


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": lambda text: text,
    "semicolons": european,
    "declared": lambda text: "sep=;\n" + european(text),
    "tabs": lambda text: text.replace(",", "\t"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 bare": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.encode("cp1252"),
    "titles": lambda text: "Model of 2024,,,\n\n" + text + "\nSource: our own estimates\n",
    "empty rows": lambda text: text.replace("\n", "\n,,,\n"),
    "padding": lambda text: text.replace(",", " , "),
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "minus": lambda text: text.replace("-", "−"),
    "percent": lambda text: text.replace("0.5", "50%"),
    "decomposed": lambda text: text.replace("ç", "c\u0327"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_every_text_file(form, write):
    def saved(text):
        return write("file.csv", FORMS[form](text))

    matrix = covary.read_correlation(saved(MATRIX))
    assert matrix.names == ("a", "b", "ç")
    same(matrix.values, VALUES)
    same(
        covary.read_correlation(saved("first,second,r\na,b,0.5\nç,a,-0.25\nb,ç,0.125\n")).values,
        VALUES,
    )
    same(covary.read_correlation(saved("1,0.5,-0.25\n0.5,1,0.125\n-0.25,0.125,1\n")).values, VALUES)
    target = covary.load(
        saved("Variable,Distribution,lower,upper\nç,norm,-1.25,0.5\nb,const,2,2\n")
    )
    assert target.names == ("ç", "b")
    close(target.marginals[0].ppf([0.05, 0.95]), [-1.25, 0.5], 1e-12)
    table = as_table(saved("ç,b,c\n0.5,-2,x\n1.25,3,y\n")).native
    assert table.to_pydict() == {"ç": [0.5, 1.25], "b": [-2, 3], "c": ["x", "y"]}


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,1\nb,.5,1\nc,-.25,.125,1\n",
        ",a,b,c\na,-,.5,(.25)\nb,-,-,.125\nc,-,-,-\n",
        "x,a,b,c\nC,-.25,.125,1\nA,1,.5,-.25\nB,.5,1,.125\n",
        '"a" "b" "c"\n"a" 1 .5 -.25\n"b" .5 1 .125\n"c" -.25 .125 1\n',
        "a,b,c\n1,.5,-.25\n.5,1,.125\n-.25,.125,1\n",
        "a,1,.5,-.25\nb,.5,1,.125\nc,-.25,.125,1\n",
        ",a,b,c,remark\na,1,0,0,ours\nb,.5,1,0\nc,-.25,.125,1\n",
        "1\n.5 1\n-.25 .125 1\n",
        ",01,02,03\n1,1,.5,-.25\n2,.5,1,.125\n3,-.25,.125,1\n",
        "first,second,r\na,b,.5\nb,c,.125\na,c,-.25\n",
        "i,j,r\n7,8,.5\n7,9,-.25\n8,9,.125\n",
    ],
)
def test_layouts_of_a_matrix(text, write):
    same(covary.read_correlation(write("m.csv", text)).values, VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,1,0.5\nb,0.3,1\n", "line 2, column 3.*line 3, column 2"),
        (",a,b\na,1,high\nb,0.3,1\n", "line 2, column 3 holds 'high'"),
        (",a,b\na,1,0.5\nbb,0.5,1\n", "Did you mean 'b'"),
        (",a,b\na,1,-\nb,-,1\n", "dash"),
        (",a,b\na,1,.5\nb,.5,1\nc,.1,.2\n", "line 4"),
        ("a,b,0.5\nb,a,0.4\n", "line 1.*line 2"),
        ("x,y,r\na,b,0.5\nb,c,O.4\n", "line 3"),
        ("", "empty"),
        (',a,b\n"a,1,.5\nb,.5,1\n', "line 2"),
        (MATRIX + "\n" + MATRIX, "Name the range"),
        (",a,b\na,1,0,5\nb,0,5,1\n", "line 2"),
        (b"\x89PNG\0\0\0\r\x81", "encoding"),
    ],
)
def test_faults_of_a_matrix(text, message, write):
    with refused(message):
        covary.read_correlation(write("m.csv", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('variable,distribution,lower,upper\na,norm,"1,234",5000\n', "1234 or 1.234"),
        ("variable;distribution;lower;upper\na;norm;1.234;5000\n", "1.234 or 1234"),
        ("name,marginal\na,normal(0, 1)\na,normal(0, 2)\n", "line 3.*line 2"),
        ("variable,distribution,lower,upper\na,norm,5,1\n", "line 2: input 'a'"),
        ("variable,distribution,lower,upper\na,norm,1,5,2,5\n", "more cells"),
        ("variable,distribution\na,\nb,normal(0, 1)\n", "line 2"),
        ("x,y\n1,2\n", "covary fit"),
        ("variable,distribution,mean\na,exponential,3\n", "'mean' is not read"),
    ],
)
def test_faults_of_a_table_of_inputs(text, message, write):
    with refused(message):
        covary.load(write("inputs.csv", text))


def test_dates_are_read_where_they_have_one_meaning(write):
    table = as_table(write("d.csv", "a,b,c\n13/01/2024,1/13/2024,01/02/2024\n")).native
    assert [str(cells[0]) for cells in table.to_pydict().values()] == [
        "2024-01-13",
        "2024-01-13",
        "01/02/2024",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('correlation = [["a", "b", 0.1]]\n[inputs]\na = 1\nb = 2', "measure"),
        ('[inputs]\na = 1\nb = "gama(2)"', "line 3: input 'b'"),
        ('[inputs]\na = 1\nmeasure = "pearson"', "Move it above"),
        ("version = 3", "Upgrade"),
        ("mesure = 1", "Did you mean 'measure'"),
        ("[inputs]\na = normal(0, 1)", "line 2"),
        ('measure = "pearson"\ncorrelation = "no.csv"\n[inputs]\na = 1', "no.csv"),
    ],
)
def test_faults_of_a_model(text, message, write):
    with refused(message):
        covary.load(write("m.toml", text))


@pytest.mark.parametrize("name", ["model_v1", "series_v1"])
def test_a_saved_model_gives_the_same_rows(name, write):
    target = covary.load(ROOT / f"tests/fixtures/{name}.toml")
    target.save("again.toml")
    again = covary.load("again.toml")
    same(covary.sample(again, 99, rng=1).values, covary.sample(target, 99, rng=1).values)
    assert again.correlation.controls == target.correlation.controls
    with refused("text cannot hold"):
        covary.Target([lambda p: p]).save("function.toml")


def test_a_workbook_with_several_matrices(write):
    sheets = {
        "Inputs": [
            ["Our model"],
            [],
            ["name", "distribution"],
            *([name, "normal(0, 1)"] for name in "abcd"),
        ],
        "costs": [[None, "a", "b"], ["a", 1], ["b", "0,5", 1]],
        "corr 2": [["c", "d", -0.2]],
        "readme": [["hello"]],
    }
    target = covary.load(write("book.xlsx", sheets))
    same(target.correlation.values[[0, 2], [1, 3]], [0.5, -0.2])
    assert "not read: readme" in told(target)
    with refused("Name one"):
        covary.read_correlation("book.xlsx")
    with refused("sheet costs.*sheet corr 2"):
        covary.load(write("book.xlsx", sheets | {"corr 2": [["b", "a", 0.1]]}))


def test_error_cells_and_uncalculated_formulas_are_not_blanks(write):
    import openpyxl

    for fault, message in (
        ("#DIV/0!", "Sheet!B3 holds '#DIV/0!'"),
        ("=1/2", "Sheet!B3 holds '=1/2'"),
    ):
        book = openpyxl.Workbook()
        for row in ([None, "a", "b"], ["a", 1], ["b", fault, 1]):
            book.active.append(row)
        book.save("m.xlsx")
        with refused(message):
            covary.read_correlation("m.xlsx")


def test_limits_are_refused_at_once(write, monkeypatch):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("stray.xlsx")
    with refused("stray cells"):
        covary.read_correlation("stray.xlsx")
    with open("huge.csv", "wb") as file:  # noqa: PTH123
        file.truncate(2**31 + 1)
    with refused("limit of 2 GB"):
        covary.read_correlation("huge.csv")
    with refused("limit of 5,000"):
        covary.Correlation(np.broadcast_to(0.0, (5001, 5001)))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**21)
    monkeypatch.setattr("covary.io.cells.workbook.MAX_UNPACKED_BYTES", 2**20)
    with refused("unpacks"):
        covary.read_correlation(write("packed.xlsx", packed.getvalue()))


CELLS = some.sampled_from(
    [
        "",
        "",
        "1",
        "1",
        "0.5",
        "-0,3",
        "a",
        "b",
        "c",
        "-",
        "NA",
        '"',
        "1e999",
        "01",
        "50%",
        "variable",
        "distribution",
        "norm",
        "lower",
        "upper",
        "2020-13-45",
        "²",
        "#",
    ]
)
GRIDS = some.builds(
    lambda rows, mark: "\n".join(map(mark.join, rows)).encode(),
    some.lists(some.lists(CELLS, max_size=5), max_size=5),
    some.sampled_from(",;\t "),
)


@settings(max_examples=500)
@given(content=GRIDS | some.binary(max_size=40) | some.binary(max_size=20).map(b"PK\3\4".__add__))
def test_only_covary_errors_escape_the_readers(content, write):
    for reader in (covary.read_correlation, covary.load, covary.fit):
        try:
            with quietly():
                assert reader(write("any.csv", content)) is not None
        except covary.CovaryError as error:
            assert str(error).endswith((".", "?", ")"))


def test_public_matrices(data):
    assert covary.read_correlation(
        data / "userfiles/lifelib_life_risks.xlsx#LifeRisks!D6:K13"
    ).names[::6] == ("mort", "cat")
    assert len(covary.read_correlation(data / "userfiles/lifelib_life_risks.xlsx")) == 7
    assert "01" in covary.read_correlation(data / "solvency2/earthquake_IT.csv").names
    report = covary.repair(data / "userfiles/semeio_background.xlsx#corr1").report
    assert (
        "PARAM9–PARAM10 = 0.9 and PARAM10–PARAM11 = 0.9 force PARAM9–PARAM11 into [0.62, 1]; it "
        "is 0" in told(report)
    )


def test_unquoted_marginal_text_keeps_its_spacing(write):
    with refused("line 2.*thousands marks"):
        covary.load(write("i.csv", "name,distribution\na,empirical([1,250, 2,500])\n"))
    for text in ("empirical([1, 250, 2, 500])", "discrete([1,2,250,500])"):
        (law,) = covary.load(write("i.csv", f"name,distribution\na,{text}\n")).marginals
        assert law.mean() == 753 / 4


def test_a_given_file_of_booleans_serves_labels_and_has_its_notes_reported(cli, write):
    covary.Target({"wet": "discrete(['False', 'True'])", "b": "gamma(2)"}).save("model.toml")
    write("wet.csv", "Our forecast\n\nday,wet\n1,True\n2,False\n")
    done = cli("sample", "model.toml", "--given", "wet=@wet.csv")
    assert [line.split(",")[0] for line in done.out.splitlines()] == ["wet", '"True"', '"False"']
    assert "wet.csv" in done.err


def test_a_floor_in_quotes_is_not_taken_for_a_file(write):
    name = write("m.toml", '[inputs]\na = 1\n[repair]\nmin_eigenvalue = "0.01"')
    with refused("min_eigenvalue must be a finite number, not '0.01'"):
        covary.load(Path(name).resolve())
