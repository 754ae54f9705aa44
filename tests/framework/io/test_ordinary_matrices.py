"""Matrices and tables as journals print them, and as other programs save them."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import covary
from helpers import close, refused, same, told

NAMES = ("Age", "Pay", "Tenure")
MATRIX = [[1, 0.7, -0.2], [0.7, 1, 0.1], [-0.2, 0.1, 1]]
COVARIANCE = ",a,b\na,4,3\nb,3,9"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",Age,Pay,Tenure\nAge,1\nPay,0.70***,1\nTenure,-.20*,.10†,1\n* p < .05", "Stars"),
        ("Age,Pay,0.7**\nAge,Tenure,-0.2\nPay,Tenure,0.1 *", "Stars"),
        (",1,2,3\n1. Age,1,,\n2. Pay,0.7,1,\n3. Tenure,-0.2,0.1,1", "order of the rows"),
        ("Table 2\nVariable,1,2\n1. Age,—\n2. Pay,.70**,—\n3. Tenure,−.20,.10", "Table 2"),
        (",(1),(2),(3)\n(1) Age,,.7,-.2\n(2) Pay,,,.1\n(3) Tenure,,,", "order of the rows"),
        (",M,SD,1,2\n1. Age,41,9,,\n2. Pay,52,11,.7,\n3. Tenure,6,4,-.2,.1", "columns 'M', 'SD'"),
        (",1,2,M\n1. Age,,,41\n2. Pay,.7,,52\n3. Tenure,-.2,.1,6", "column 'M'"),
        (",Ag,Pay,Tnr\nAge,,,\nPay,0.7,,\nTenure,-0.2,0.1,", "order of the rows"),
        (",A,P,Ten.\nAge,1,0.7,-0.2\nPay,0.7,1,0.1\nTenure,-0.2,0.1,1", "order of the rows"),
        ("v1,v2,r,p\nAge,Pay,0.7,0.001\nAge,Tenure,-0.2,0.3\nPay,Tenure,0.1,0.6", "column 'p'"),
        ("x,y,n,rho\nAge,Pay,50,0.7\nAge,Tenure,50,-0.2\nPay,Tenure,50,0.1", "column 'n'"),
    ],
)
def test_printed_matrices(write, text, note):
    matrix = covary.read_correlation(write("m.csv", text))
    assert matrix.names == NAMES and note in told(matrix)
    same(matrix.values, MATRIX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Ten,Ag,Pa\nAge,-0.2,1,0.7\nPay,0.1,0.7,1\nTenure,1,-0.2,0.1", "labels differ"),
        (",1,2\n1. Age,(.85),\n2. Pay,0.7,(.91)", "diagonal must be 1"),
        ("v1,v2,x,y\na,b,0.4,0.001", "Make it square"),
        ("v1,v2,r,p\na,b,0,4,0,001", "more cells than the header"),
    ],
)
def test_what_could_be_misread_is_still_refused(write, text, message):
    with refused(message):
        covary.read_correlation(write("m.csv", text))


def test_a_covariance_is_read_on_request(write):
    write("cov.csv", COVARIANCE)
    with refused("covariance"):
        covary.read_correlation("cov.csv")
    matrix = covary.read_correlation("cov.csv", covariance=True)
    same(matrix.values, [[1, 0.5], [0.5, 1]])
    assert "keeps its own spread" in told(matrix)
    with refused(r"b–b \(line 3, column 3\) is 0. A covariance matrix needs a variance"):
        covary.read_correlation(write("flat.csv", ",a,b\na,4,0\nb,0,0"), covariance=True)


def test_each_command_takes_a_covariance(write, cli):
    write("cov.csv", COVARIANCE)
    write("model.csv", "Item,Min,Likely,Max\na,1,2,9\nb,1,5,6")
    assert "smallest eigenvalue is 0.5" in cli("check", "cov.csv", "--covariance").err
    assert "a,1,0.5" in cli("repair", "cov.csv", "--covariance").out.replace('"', "")
    given = ["--correlation", "cov.csv", "--covariance"]
    assert "pearson" in cli("check", "model.csv", *given).err
    drawn = pd.read_csv(
        io.StringIO(cli("sample", "model.csv", "-n", 20_000, "--seed", 1, *given).out)
    )
    close(drawn["a"].corr(drawn["b"]), 0.5, 5 * 0.75 / 20_000**0.5)
    write("data.csv", "a,b\n" + "".join(f"{i},{i % 50}\n" for i in range(500)))
    moved = pd.read_csv(io.StringIO(cli("reorder", "data.csv", "--seed", 1, *given).out))
    close(moved["a"].corr(moved["b"]), 0.5, 1e-3)
    assert "Give that too" in cli("sample", "model.csv", "-n", 1, "--covariance").err


@pytest.mark.parametrize("index_name", [None, "input"])
def test_the_matrix_of_a_frame_in_parquet_and_in_arrow(write, index_name):
    frame = pd.DataFrame(MATRIX, index=pd.Index(NAMES, name=index_name), columns=NAMES)
    frame.iloc[::-1].to_parquet("m.parquet")
    for matrix in (covary.read_correlation("m.parquet"), covary.Correlation(pa.table(frame))):
        assert matrix.names == NAMES
        same(matrix.values, MATRIX)


def test_a_sheet_with_an_apostrophe_in_quotes(write):
    write("book.xlsx", {"Bob's": [["", "a", "b"], ["a", 1, 0.5], ["b", 0.5, 1]]})
    for address in ("book.xlsx#'Bob''s'!A1:C3", "book.xlsx#Bob's"):
        assert covary.read_correlation(address).values[0, 1] == 0.5


@pytest.mark.parametrize("names", [("1e3", "b"), ("a", "1e3"), ("1e3", "2.5"), ("5%", "0.5")])
@pytest.mark.parametrize("path", ["m.csv", "m.xlsx"])
def test_covarys_own_matrix_with_names_like_numbers(write, names, path):
    covary.repair({names: 0.25}).save(path)
    matrix = covary.read_correlation(path)
    assert matrix.names == names
    same(matrix.values, [[1, 0.25], [0.25, 1]])


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("lists", [[[1, 2], [3]] * 100, [[1, 2], [3, 4]] * 100])
def test_a_column_of_lists_stays_as_it_is_in_a_reordering(kind, lists):
    table = kind({"a": np.arange(200.0), "b": np.arange(200.0) % 30, "tags": lists})
    moved = covary.reorder(table, {("a", "b"): 0.5}, rng=1).table
    close(np.corrcoef(moved["a"], moved["b"])[0, 1], 0.5, 1e-3)
    tags = moved["tags"].to_pylist() if kind is pa.table else map(list, moved["tags"])
    assert list(tags) == lists
    with refused("column 'tags', row 1, holds the text"):
        covary.reorder(table, {("a", "tags"): 0.5})


def test_a_file_with_a_column_of_lists_is_reordered(write, cli):
    lists = [[1, 2], [3]] * 100
    pd.DataFrame({"a": range(200), "b": range(200), "tags": lists}).to_parquet("t.parquet")
    write("pairs.csv", "a,b,0.5")
    command = ["reorder", "t.parquet", "--correlation", "pairs.csv", "--seed", 1, "-o"]
    assert cli(*command, "out.parquet").status == 0
    assert list(map(list, pd.read_parquet("out.parquet")["tags"])) == lists
    assert "Write Parquet" in cli(*command, "out.csv").err


def test_the_forms_that_messages_advise():
    close(covary.marginal("pareto(2.5, scale=10)").sf(40), 0.25**2.5, 1e-12)
    close(covary.marginal("pert(min=1, mode=2, max=6)").mean(), 2.5, 1e-12)
