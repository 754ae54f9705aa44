import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

from helpers import ROOT, close, same


@pytest.fixture
def example(write, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.syspath_prepend(ROOT / "examples")
    yield lambda name: importlib.import_module(name).main
    plt.close("all")


def test_the_queue(example):
    waits = example("simpy_queue")(30_000)
    close(waits[0.0], 3.2, 0.8)
    assert waits[-0.6] > 1.3 * waits[0.0] > 2 * waits[0.6]


def test_the_project(example):
    correlated, independent = example("project_risk")()
    assert correlated > independent + 1
    assert Path("project_risk.png").exists()


def depot_by_hand(n):
    """The depot's total cost and delay, from NumPy and SciPy alone."""
    book = CalamineWorkbook.from_path(ROOT / "examples/depot.xlsx")
    estimate, risks, sections, pairs = (book.get_sheet_by_index(k).to_python() for k in range(4))
    rows = [row for row in estimate[1:] if "." in row[0]]
    items = {name: points for _, name, *points in rows}
    assert len(items) == 40
    homes = [int(code.partition(".")[0]) for code, *_ in rows]
    spearman = np.array([[sections[max(a, b)][min(a, b)] for a in homes] for b in homes])
    for first, second, value in pairs[1:]:
        i, j = list(items).index(first), list(items).index(second)
        spearman[i, j] = spearman[j, i] = value
    np.fill_diagonal(spearman, 1)
    rng = np.random.default_rng(7)
    normal = rng.multivariate_normal(np.zeros(40), 2 * np.sin(np.pi * spearman / 6), n)
    scores = dict(zip(items, normal.T, strict=True))

    def pert(low, mode, high):
        if low == high:
            return np.full(n, low or 0.0)
        share = (mode - low) / (high - low)
        return low + (high - low) * rng.beta(1 + 4 * share, 5 - 4 * share, n)

    cost = sum(
        np.sort(pert(*points))[stats.rankdata(scores[name], "ordinal").astype(int) - 1]
        for name, points in items.items()
    )
    delay = 0
    for _, _, chance, *points in risks[1:]:
        occurs = rng.random(n) < chance
        cost = cost + occurs * pert(*points[:3])
        delay = delay + occurs * pert(*points[3:])
    return {"total_cost": cost, "total_delay": delay}


def test_the_estimate(cli):
    n = 100_000
    done = cli("sample", ROOT / "examples/depot.xlsx", "-n", n, "--seed", 1, "-o", "rows.parquet")
    assert done.status == 0 and done.err.startswith("exact")
    assert done.err.split("\n\n")[-1] in (ROOT / "docs/examples.md").read_text()
    rows = pd.read_parquet("rows.parquet")
    for name, wanted in depot_by_hand(n).items():
        # Both sides are samples, so each error has twice the variance of one.
        close(rows[name].mean(), wanted.mean(), 5 * wanted.std() * (2 / n) ** 0.5)
        share_below_p80 = (wanted <= rows[name].quantile(0.8)).mean()
        close(share_below_p80, 0.8, 5 * (2 * 0.8 * 0.2 / n) ** 0.5)


def test_the_credit_portfolio(example):
    """Given the factors, the loss is nearly normal, which needs no draw of any obligor."""
    run = example("credit_portfolio")
    n = 20_000
    book, loss = run(6000, n)
    rng = np.random.default_rng(3)
    factors = rng.standard_normal((40_000, 1 + book["sector"].nunique()))
    sectors = book["sector"].astype("category").cat.codes
    mean = variance = 0
    for (sector, chance), own in book.groupby([sectors, "pd"]):
        common = 0.4 * factors[:, 0] + 0.3 * factors[:, 1 + sector]
        given = stats.norm.cdf((stats.norm.ppf(chance) + common) / 0.75**0.5)
        mean = mean + given * own["exposure"].sum()
        variance = variance + given * (1 - given) * (own["exposure"] ** 2).sum()
    close(loss.mean(), (book["pd"] * book["exposure"]).sum(), 5 * loss.std() / n**0.5)
    for level in (0.9, 0.99):
        below = stats.norm.cdf(np.quantile(loss, level), mean, np.sqrt(variance)).mean()
        close(below, level, 5 * (1.5 * level * (1 - level) / n) ** 0.5)
    assert Path("credit_portfolio.png").exists()


def test_the_call_centre(example):
    gain, error, error_on_other_days = example("call_centre")(150)
    assert gain > 5 * error and error < 0.6 * error_on_other_days


def test_the_insurer(example):
    capital = example("insurer")(200_000)
    frank, gaussian, storm_only, student, gumbel = capital.values()
    assert 1.05 * frank < gaussian < storm_only / 1.02
    assert 1.05 * storm_only < student < gumbel / 1.05


def test_uncertain_correlation(example):
    unknown, guessed = example("uncertain_correlation")(1000, 25).values()
    assert unknown > 3 * guessed > 0


def test_variance_reduction(example):
    plain, antithetic, stratified, sobol = example("variance_reduction")(replications=100).values()
    assert plain > 2 * antithetic > 2 * stratified > 2 * sobol


def test_shapes(example):
    assert example("copula_shapes")() > 0.994


def test_ghosh_and_henderson(example):
    failures, moves = example("ghosh_henderson")(quick=True)
    close(list(failures.values()), [0.035, 0.334, 0.989], 0.02)
    close(moves["linf"][1][:, 1].mean(), 0.0045, 0.002)
    assert 0.0691 / 2 < moves["l1"][1][:, 1].max() < 0.0691 * 1.5


@pytest.mark.filterwarnings("ignore")
def test_the_cluster(example):
    source = example("dask_cluster")("rows", 40_000)
    assert len(list(Path("rows").iterdir())) == 4
    same(pd.read_parquet("rows"), source.sample(40_000, rng=1).values)


def test_the_monthly_series(example):
    target, linked, apart = example("monthly_series")(2**12)
    # The price now, with the inflow a month ago.
    assert target.lags[1][1, 0] < -0.5
    assert linked < 0.8 * apart


def test_input_uncertainty(example):
    reruns, refits = example("input_uncertainty")(60, 50_000).values()
    assert refits[0] < 1.225 < refits[1]
    assert np.ptp(refits) > 5 * np.ptp(reruns)
