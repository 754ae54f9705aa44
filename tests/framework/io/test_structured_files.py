"""Correlation by section and by factor, in text tables and workbooks."""

import json
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

import covary
from helpers import close, refused, same, warned

ITEMS = [
    ["Item", "Section", "Min", "Likely", "Max"],
    ["slab", "civil", 90, 100, 150],
    ["frame", "civil", 200, 240, 330],
    ["roof", "civil", 20, 24, 33],
    ["lifts", "services", 40, 45, 70],
    ["wiring", "services", 4, 5, 7],
]
INPUTS = [["name", "group", "distribution"], *([*row[:2], "gamma(2)"] for row in ITEMS[1:])]
MATRIX = [[None, "Civil", "Services"], ["Civil", 0.5], ["Services", 0.2, None]]
SECTIONS = {"civil": ["slab", "frame", "roof"], "services": ["lifts", "wiring"]}
LOADINGS = [[None, "market", "steel"], ["civil", 0.5], ["frame", 0.5, 0.4], ["services", 0.3]]


def workbook(**sheets):
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row)
    return "book.xlsx"


def text_file(name, rows):
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows]
    Path(name).write_text("\n".join(lines))
    return name


def in_python(stated):
    laws = dict.fromkeys([row[0] for row in ITEMS[1:]], "gamma(2)")
    return covary.Target(laws, stated, sections=SECTIONS).correlation.values


BY_SECTION = {("civil", "civil"): 0.5, ("civil", "services"): 0.2}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("table", [ITEMS, INPUTS])
def test_a_pair_on_one_sheet_overrides_the_sections_on_another(table):
    book = workbook(costs=table, links=MATRIX, correlation=[["slab", "frame", 0.7]])
    target = covary.load(book)
    same(target.correlation.values, in_python(BY_SECTION | {("slab", "frame"): 0.7}))
    assert "civil–services" in repr(covary.prepare(target).report)


@pytest.mark.parametrize("rows", [MATRIX, [["civil", "civil", 0.5], ["services", "civil", 0.2]]])
def test_a_text_file_of_sections_serves_a_table_and_a_model_file(rows, cli):
    costs, links = text_file("costs.csv", ITEMS), text_file("links.csv", rows)
    same(covary.load(costs, links).correlation.values, in_python(BY_SECTION))
    covary.load(costs).save("model.toml")
    text = Path("model.toml").read_text()
    Path("model.toml").write_text(f'correlation = "links.csv"\n{text}')
    same(covary.load("model.toml").correlation.values, in_python(BY_SECTION))
    done = cli("sample", costs, "--correlation", links, "--fixed", "civil,civil", "-n", 10)
    assert done.status == 0 and "civil–civil" in done.err
    assert "is a section" in cli("check", links).err


def test_a_diagonal_of_ones_in_a_workbook_is_warned_of():
    habit = [[None, "civil", "services"], ["civil", 1], ["services", 0.2, 1]]
    target = covary.load(workbook(costs=INPUTS, corr=habit))
    with warned("only habit"):
        covary.prepare(target)


def test_sheets_that_disagree_on_sections_are_refused():
    with refused(r"civil–services is given twice \(sheet links and sheet corr\)"):
        covary.load(workbook(costs=ITEMS, links=MATRIX, corr=[["services", "civil", 0.3]]))


def test_loadings_come_from_a_sheet_or_a_file(cli):
    between = [["market", "steel", 0.25]]
    rows = {"civil": [0.5, 0], "frame": [0.5, 0.4], "services": [0.3, 0]}
    wanted = in_python(covary.Factors(rows, [[1, 0.25], [0.25, 1]]))
    close(wanted[0, 1], 0.25 + 0.5 * 0.25 * 0.4, 1e-15)
    target = covary.load(workbook(costs=ITEMS, Loadings=LOADINGS, Factors=between))
    same(target.correlation.values, wanted)
    files = [
        "--loadings",
        text_file("l.csv", LOADINGS),
        "--correlation",
        text_file("f.csv", between),
    ]
    done = cli("check", text_file("costs.csv", ITEMS), *files, "--report", "report.json")
    assert done.status == 0
    stored = covary.Report.from_dict(json.loads(Path("report.json").read_text()))
    same(stored.requested, wanted)
    with refused("both loadings, on the sheet loadings, and correlations, on corr"):
        covary.load(workbook(costs=ITEMS, loadings=LOADINGS, corr=MATRIX))


def test_a_sheet_of_other_loadings_is_passed_over():
    target = covary.load(workbook(costs=INPUTS, loadings=[["lorry", 12], ["barge", 300]]))
    assert target._stated_count == 0
    assert "loadings" in " ".join(target.notes)


@pytest.mark.long
def test_a_wide_portfolio_runs_from_the_command_line(cli):
    rows = [[1000 + k, 0.01 + k / 1e6, 1 + k % 9, "ab"[k % 2]] for k in range(5200)]
    loans = text_file("loans.csv", [["obligor", "pd", "exposure", "sector"], *rows])
    options = ["--loadings", text_file("l.csv", [["a", 0.4], ["b", 0.5]]), "--measure", "gaussian"]
    assert cli("check", loans, *options).status == 0
    options += ["-n", 2000, "--seed", 1, "--columns", "total", "--report", "report.html"]
    done = cli("sample", loans, *options, "-o", "loss.npy")
    assert done.status == 0 and "default correlation" in done.err
    loss = np.load("loss.npy")
    close(loss.mean(), sum(row[1] * row[2] for row in rows), 5 * loss.std() / 2000**0.5)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["name", "market", "PD"], ["civil", 0.4, 0.01]], "read as factors, .*: PD"),
        ([["sector", "asset correlation"], ["civil", 0.2]], "square root of an asset correlation"),
        ([["Item", "Section", "Loading"], ["slab", "civil", 0.4]], "under 'Section' is a factor"),
    ],
)
def test_a_doubtful_reading_of_loadings_is_warned_of(rows, words):
    factors = covary.Factors(text_file("l.csv", rows))
    with warned(words):
        covary.prepare(covary.load(text_file("costs.csv", ITEMS), factors))


def test_a_mistyped_last_loading_is_refused():
    with refused("line 3, column 2 holds 'O.4'"):
        covary.Factors(text_file("l.csv", [["Item", "m"], ["civil", 0.5], ["services", "O.4"]]))


@pytest.mark.parametrize(
    "sheets",
    [
        {"links": [[None, "civil", "service"], ["civil", 0.5], ["service", 0.2, 0.4]]},
        {"Factors": LOADINGS},
        {"links": [*MATRIX, [], ["slab", "frame", 0.7]]},
    ],
)
def test_a_correlation_that_is_not_read_is_warned_of(sheets):
    with warned("ot read"):
        covary.prepare(covary.load(workbook(costs=ITEMS, **sheets)))
