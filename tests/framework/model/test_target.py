import subprocess
import sys

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pytest

import covary
from covary import Correlation, Target
from helpers import UNIFORM, refused, same
from workload import triple

LAWS = dict.fromkeys("abc", UNIFORM)
COLUMNS = {"b": [1.0, 2, 6], "a": [10.0, 20, 60]}


@pytest.mark.parametrize(
    ("marginals", "names"),
    [
        (COLUMNS, ("b", "a")),
        (pd.DataFrame(COLUMNS), ("b", "a")),
        (pl.DataFrame(COLUMNS), ("b", "a")),
        (nw.from_native(pl.DataFrame(COLUMNS)), ("b", "a")),
        (pd.Series({"b": "normal(3, 1)", "a": "normal(30, 1)"}), ("b", "a")),
        (pl.Series(["normal(3, 1)", "normal(30, 1)"]), ("x0", "x1")),
        (COLUMNS.values(), ("x0", "x1")),
    ],
)
def test_marginals_keep_their_labels_and_order(marginals, names):
    target = Target(marginals)
    assert target.names == names
    assert [law.mean() for law in target.marginals] == pytest.approx([3, 30])


def test_a_model_with_no_frame_does_not_import_narwhals():
    script = (
        "import sys, covary\n"
        "covary.Target(iter(['gamma(2)'] * 2), covary.repair([[1, 0.5], [0.5, 1]]))\n"
        "sys.exit('narwhals' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_equal_laws_are_one_object():
    first, second, other = Target([covary.marginal("gamma(2)"), "gamma(2)", "gamma(3)"]).marginals
    assert first is second
    assert first is not other


@pytest.mark.parametrize(("unstated", "omitted"), [("blank", np.nan), (" Zero", 0)])
def test_an_omitted_pair_is_blank_or_zero_at_every_lag(unstated, omitted):
    target = Target(LAWS, {("c", "a"): 0.5}, unstated=unstated, lags={1: {"a": 0.3}})
    same(target.correlation.values, triple(omitted, 0.5, omitted))
    same(target.lags[1][0], [0.3, omitted, omitted])


def test_a_lag_has_now_in_its_rows():
    target = Target(LAWS, unstated="zero", lags={2: 0.1, 1: {"a": {"c": 0.4}}})
    assert list(target.lags) == [1, 2]
    same(target.lags[1], [[0, 0, 0.4], [0, 0, 0], [0, 0, 0]])
    same(target.lags[2], 0.1 * np.eye(3))


@pytest.mark.parametrize(
    ("arguments", "groups"),
    [
        ({"correlation": {("a", "b"): 0}}, []),
        ({"correlation": {("a", "b"): 0.1}}, [[2, 1]]),
        ({"correlation": Correlation({("a", "c"): 0}, lower=0.1)}, [[2, 0]]),
        ({"lags": {1: {("c", "b"): 0.1}}}, [[1, 0]]),
        ({"correlation": {("a", "fee"): 0.1, ("b", "fee"): 0.1}}, []),
    ],
)
def test_groups_are_the_linked_varying_inputs_in_name_order(arguments, groups):
    target = Target(dict.fromkeys("cba", UNIFORM) | {"fee": 5}, **arguments)
    assert [group.tolist() for group in target.groups] == groups


def test_another_correlation_drops_only_the_old_ones_notes():
    old = Target(LAWS, np.tril(triple(0.1, 0.2, 0.3)), "kendall", lags={1: 0.2}, notes=["Mine."])
    new = old.with_correlation({("a", "b"): 0.9})
    mine, on_fewer_pairs = new.notes
    assert (len(old.notes), mine, new.measure) == (2, "Mine.", "kendall")
    assert "states fewer pairs" in on_fewer_pairs
    same(new.correlation.values, triple(0.9, np.nan, np.nan))
    same(new.lags[1], old.lags[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marginals": UNIFORM}, "as a dict or a list"),
        ({"marginals": np.eye(3)}, "use covary.fit"),
        ({"marginals": {}}, "no inputs"),
        ({"correlation": {("a", "b"): 50}}, "correlation: a–b is 50, outside"),
        ({"correlation": np.eye(2)}, "2 rows and no labels, and there are 3 inputs"),
        ({"measure": "rank"}, "Choose from pearson, spearman, kendall, gaussian"),
        ({"unstated": "none"}, "Choose from blank, zero"),
        ({"lags": {0: 0.5}}, "a lag must be a whole number of at least 1"),
        ({"lags": {1: {"b": 2}}}, "lag 1: b–b is 2, outside"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with refused(message):
        Target(**{"marginals": LAWS} | arguments)
