"""`covary explain`, and the report as a page and as a workbook."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import covary
from covary import analysis
from helpers import close, quietly, refused

MODEL = """
measure = "spearman"
correlation = [["slab", "=frame", 0.5]]
[inputs]
slab = "pert(90000, 100000, 150000)"
"=frame" = "pert(200000, 240000, 330000)"
flood = "event(0.1, uniform(10000, 30000))"
ground = "discrete(['=1+1', '<clay>'], [2, 1])"
[outputs]
total = "slab + `=frame` + flood"
"""
QUESTIONS = [
    "How sure is the answer?",
    "What drives it?",
    "Which correlations matter?",
    "How bad could it be?",
]


@pytest.fixture
def model(write):
    return write("model.toml", MODEL)


def text_of(page):
    return " ".join(re.sub(r"<[^>]+>", " ", re.sub(r"(?s)<style>.*</style>", "", page)).split())


def test_the_command_answers_all_four_questions(cli, model):
    done = cli("explain", model, "--level", "P80", "-n", 5000, "--seed", 1, "--report", "r.json")
    assert done.status == 0 and done.err.startswith("exact")
    assert [line for line in done.out.splitlines() if line.endswith("?")] == QUESTIONS
    point = np.quantile(covary.sample(covary.load(model), 5000, rng=1)["total"], 0.8)
    assert f"The P80 of total is {point:,.0f} (" in done.out
    assert "flood (blank)" in done.out and "no answer" not in done.out

    stored = covary.Report.from_dict(json.loads(Path("r.json").read_text()))
    for name in ("r.html", "r.txt"):
        stored.save(name)
        assert all(question in Path(name).read_text("utf-8") for question in QUESTIONS)


def test_a_question_with_no_answer_says_why():
    target = covary.Target(["gamma(2)"] * 2, {(0, 1): 0.3}, "kendall")
    asked = []
    found = repr(
        analysis.explain(
            covary.prepare(target, "gumbel"), "x0 + x1", n=2000, rng=1, progress=asked.append
        )
    )
    assert asked == QUESTIONS
    words = " ".join(found.split())
    assert "no answer here, as the effect of one correlation" in words
    assert "cannot be held here" in words and "marginals alone" in words
    with refused("has no output"):
        analysis.explain(covary.prepare(target))


@pytest.mark.parametrize(
    "flags",
    [
        ["--of", "totl"],
        ["--level", "80"],
        ["--level", "high"],
        ["--by", "x"],
        ["--report", "r.pdf"],
    ],
)
def test_bad_flags_are_refused(cli, model, flags):
    done = cli("explain", model, "-n", 500, *flags)
    assert done.status == 2 and done.err.startswith("error: ") and not done.out


def test_the_page_follows_its_reader(cli, model):
    assert (
        cli(
            "sample", model, "-n", 20_000, "--seed", 1, "-o", "rows.npy", "--report", "r.html"
        ).status
        == 0
    )
    page = Path("r.html").read_text("utf-8")
    headings = re.findall("<h2>(.*)</h2>", page)
    assert headings == [
        "Outputs",
        "Assumptions",
        "What was filled, repaired or guessed",
        "Checks",
        "To repeat this run",
    ]
    text = text_of(page)
    assert "Every stated correlation is met." in text and 'class="status plain"' in page
    assert not re.search(
        r"\de[+-]0\d", text.replace("1e-06", "").replace("1e-08", "").split("SHA")[0]
    )
    # The risk's chance, its mean, and then its size if it occurs.
    assert "10% 2,000 12,000 20,000 28,000 29,800" in text
    assert "&lt;clay&gt; 33%" in page and "<clay>" not in page
    assert page.count("<figure><svg") == 2 and "<script" not in page and "http" not in page
    assert hashlib.sha256(np.load("rows.npy").astype("<f8").tobytes()).hexdigest() in text
    covary.sample(covary.load(model), 20_000, rng=1).save_report("again.html")
    digests = [
        re.findall("[0-9a-f]{64}", text_of(Path(n).read_text("utf-8")))[-1]
        for n in ("r.html", "again.html")
    ]
    assert digests[0] == digests[1]


def test_only_a_miss_is_coloured(write):
    target = covary.Target(
        ["bernoulli(0.1)", "normal(0, 1)", "gamma(2)"], {(0, 1): 0.9, (1, 2): 0.1}
    )
    with quietly():
        covary.sample(target, 1000, rng=1).save_report("r.html")
    page = Path("r.html").read_text("utf-8")
    assert "correlations are missed, by up to 0.315" in page and "<details open>" in page
    assert page.count('class="missed"') == 1


def test_a_large_model_is_folded_away(write):
    laws = {f"loan {k}": "event(0.01, 100)" for k in range(1500)}
    sections = {"north": list(laws)[:300], "south": list(laws)[300:]}
    target = covary.Target(
        laws,
        {("north", "north"): 0.2},
        "gaussian",
        sections=sections,
        outputs={"loss": "sum(north, south)"},
    )
    covary.prepare(target).select("loss").sample(500, rng=1).save_report("r.html")
    page = Path("r.html").read_text("utf-8")
    assert page.count('<details class="long">') == 7 and "loan 1499" in page
    assert "1.0% 1.00 100 100 100 100" in text_of(page)


def test_the_workbook(cli, model):
    assert cli("explain", model, "-n", 2000, "--seed", 1, "--report", "r.xlsx").status == 0
    book = openpyxl.load_workbook("r.xlsx")
    assert book.sheetnames == ["Summary", "Inputs", "Correlations", "Run", "Percentiles", "Rows"]
    assert len(book["Summary"]._charts) == 1
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=frame", "=1+1", *QUESTIONS} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]

    s = covary.sample(covary.load(model), 2000, rng=1)
    rows = pd.read_excel("r.xlsx", "Rows", engine="openpyxl")
    close(rows["total"], s["total"], 1e-6)
    total = next(row for row in book["Summary"].iter_rows() if row[0].value == "total")
    close(total[1].value, s["total"].mean(), 1e-6)
    assert total[1].number_format == "#,##0"
    flood = [cell.value for cell in book["Inputs"][4]]
    close(flood[3:6], [0.1, 2000, 12_000], 1e-6)
    assert [cell.value for cell in book["Correlations"][2]][:2] == ["slab–=frame", 0.5]


def test_every_command_writes_a_workbook(cli, model, write):
    write("m.csv", ",a,b,c\na,1,0.9,0.9\nb,0.9,1,-0.9\nc,0.9,-0.9,1\n")
    write(
        "t.csv",
        "a,b,c,note\n" + "".join(f"{k},{k * 7 % 31},{k * 5 % 17},n{k}\n" for k in range(40)),
    )
    commands = [
        ("check", model),
        ("repair", "m.csv"),
        ("reorder", "t.csv", "--correlation", "m.csv"),
        ("sample", model, "-n", 0),
    ]
    for command in commands:
        for name in ("r.xlsx", "r.html"):
            assert cli(*command, "--report", name).status == 0
        assert "Summary" in openpyxl.load_workbook("r.xlsx").sheetnames
