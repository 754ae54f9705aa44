"""What a fitted Target keeps of its data: moments, sign and dependence."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.stats as st
from hypothesis import given
from hypothesis import strategies as some

import covary
from helpers import close, quietly, same, told, warned

RNG = np.random.default_rng

COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(0, 2, n),
    "one high outlier": lambda rng, n: np.append(rng.random(n - 1), 1e6),
    "one low outlier": lambda rng, n: np.append(rng.random(n - 1), -1e3),
    "two humps": lambda rng, n: rng.random(n) + 1e3 * (rng.random(n) < 0.3),
    "many zeros": lambda rng, n: rng.lognormal(0, 1, n) * (rng.random(n) < 0.6),
    "rounded": lambda rng, n: rng.lognormal(0, 1, n).round(2),
}


def joined(data):
    with quietly():
        return covary.fit({"x": data}, families={"x": "interpolated"}).marginals[0]


def test_five_values_keep_their_mean():
    target = covary.fit({"x": [1.5, 2.5, 3.5, 4.5, 100.5]})
    midpoints = (np.arange(300_000) + 0.5) / 300_000
    close(target.marginals[0].ppf(midpoints).mean(), 22.5, 1e-6)


@pytest.mark.parametrize("n", [30, 100, 400, 401, 5000, 200_000])
@pytest.mark.parametrize("kind", COLUMNS)
def test_the_mean_deviation_and_range_are_kept(kind, n):
    data = COLUMNS[kind](RNG(n), n)
    law = joined(data)
    close((law.mean() - data.mean()) / data.std(), 0, 1e-10)
    close([law.std() / data.std(), law.std() / data.std(ddof=1)], 1, 0.1)
    same(law.ppf([0, 1]), [data.min(), data.max()])
    # The quadrature that matching uses agrees with the formulas.
    close(law.moments.variance / law.var(), 1, 1e-6)
    if len(np.unique(data)) == n:
        assert not len(law.atoms.values)
    if kind == "many zeros":
        close(law.cdf(0), np.mean(data == 0), 0.11 / n)


@given(some.lists(some.floats(-1e9, 1e9, width=32) | some.just(0.5), min_size=2, max_size=60))
def test_any_column_keeps_its_mean(data):
    law = joined(data)
    close(law.mean(), np.mean(data), 1e-12 * np.abs(data).max())
    same(law.ppf([0, 1]), [min(data), max(data)])


def test_fitted_columns_load_back_to_the_same_rows(tmp_path):
    table = {kind: make(RNG(seed), 900) for seed, (kind, make) in enumerate(COLUMNS.items())}
    target = covary.fit(table)
    target.save(tmp_path / "model.toml")
    same(
        covary.sample(covary.load(tmp_path / "model.toml"), 500, rng=1).values,
        covary.sample(target, 500, rng=1).values,
    )


def test_saved_text_keeps_its_meaning():
    close(covary.marginal("interpolated([1.5, 2.5, 3.5, 4.5, 100.5])").mean(), 15.375, 1e-12)


NEVER_NEGATIVE = {
    "zero-heavy counts": lambda rng, n: rng.poisson(40, n) * (rng.random(n) < 0.4),
    "pressures": lambda rng, n: rng.normal(2500, 1000, n).clip(0),
    "whole pressures": lambda rng, n: rng.normal(2500, 1000, n).clip(0).round(),
    "pressures and zeros": lambda rng, n: rng.normal(3000, 300, n) * (rng.random(n) > 0.03),
    "flat": lambda rng, n: rng.random(n),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n", [25, 500])
@pytest.mark.parametrize("kind", NEVER_NEGATIVE)
def test_a_chosen_family_keeps_the_sign(kind, n, sign):
    with quietly():
        target = covary.fit({"x": sign * NEVER_NEGATIVE[kind](RNG(2), n)}, "parametric")
    assert (sign * target.marginals[0].ppf([1e-6, 1 - 1e-6]) >= 0).all()
    assert (sign * covary.sample(target, 20_000, rng=1).values >= 0).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["pressures", "whole pressures"])
def test_a_cut_family_is_judged_as_cut(kind, sign):
    data = sign * NEVER_NEGATIVE[kind](RNG(2), 500)
    target = covary.fit({"x": data}, "parametric")
    (law,) = target.marginals
    assert law.text.startswith("truncated(")
    stated = float(re.search(r"KS distance of (\d\.\d+)", told(target))[1])
    points = np.append(data, data - 1e-6)
    close(stated, np.abs(law.cdf(points) - st.ecdf(data).cdf.evaluate(points)).max(), 5e-4)


@pytest.mark.parametrize(("sign", "word"), [(1, "negative"), (-1, "positive")])
def test_a_named_family_that_changes_sign_warns_with_a_way_out(sign, word):
    table = {"x": sign * NEVER_NEGATIVE["pressures"](RNG(2), 500)}
    with warned(f"x is never {word}"):
        target = covary.fit(table, families={"x": "normal"})
    advice = re.search(r"'(truncated.*?)'", told(target))[1]
    (law,) = covary.fit(table, families={"x": advice}).marginals
    assert (sign * law.ppf([0, 1]) >= 0).all()


def test_a_family_without_a_variance_warns():
    with warned("no finite variance"):
        covary.fit({"x": RNG(0).standard_t(1.2, 500)}, "parametric")


def normals(n, rho=0.7):
    return RNG(3).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


def test_the_gaussian_measure_gives_binary_data_their_own_correlation():
    data = (normals(20_000) > 1) * 1.0
    rho = covary.fit(data, measure="gaussian").correlation.values[0, 1]
    both_zero = st.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(
        st.norm.ppf(1 - data.mean(axis=0))
    )
    close(both_zero, np.mean(data.sum(axis=1) == 0), 2e-5)


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("cut", [[0], [0, 1]])
def test_the_gaussian_measure_finds_the_copula_behind_ties(cut, missing):
    data = normals(100_000)
    data[:, cut] = data[:, cut] > 1
    data[RNG(4).random(data.shape) < missing] = np.nan
    # This is 5 standard errors or more. The normal scores of the tied data give 0.45 and 0.53.
    close(covary.fit(data, measure="gaussian").correlation.values[0, 1], 0.7, 0.035)


def test_the_gaussian_measure_without_ties_is_that_of_normal_scores():
    data = normals(200)
    scores = st.norm.ppf(st.rankdata(data, axis=0) / 201)
    close(covary.fit(data, measure="gaussian").correlation.values, np.corrcoef(scores.T), 1e-12)


def test_ties_that_no_gaussian_copula_gives_are_reported():
    one_of_three = np.eye(3)[RNG(0).integers(3, size=300)]
    with warned("matched one at a time"):
        covary.fit(one_of_three, measure="gaussian")
    table = {"a": one_of_three[:, 0], "b": one_of_three[:, 0]}
    with warned("cannot reach"):
        covary.fit(table, measure="gaussian", families={"a": "bernoulli(0.01)"})


@pytest.mark.parametrize("in_csv", [False, True])
@pytest.mark.parametrize("labels", [(False, True), ("no", "Yes"), ("male", "female")])
def test_two_labels_keep_their_dependence_whichever_comes_first(labels, in_csv, tmp_path):
    z = normals(2000)
    frame = pd.DataFrame({"kind": np.array(labels)[(z[:, 0] > 0.5) * 1], "x": z[:, 1]})
    other_first = int(np.argmax(frame.kind != frame.kind[0]))
    samples = []
    for start in (0, other_first):
        table = frame.iloc[np.roll(np.arange(2000), -start)]
        if in_csv:
            table.to_csv(tmp_path / "data.csv", index=False)
            table = tmp_path / "data.csv"
        samples.append(covary.sample(covary.fit(table), 20_000, rng=1))
    close(samples[0].values, samples[1].values, 1e-9)
    made = samples[0].to_pandas()
    is_second = made.kind.isin([labels[1], str(labels[1])])
    # Five standard errors, about a correlation of 0.53.
    wanted = st.spearmanr(frame.kind == labels[1], frame.x)[0]
    close(st.spearmanr(is_second, made.x)[0], wanted, 5 / 20_000**0.5)


@pytest.mark.parametrize("ordered", [False, True])
def test_a_marginal_that_lists_the_labels_in_another_order_keeps_the_sign(ordered):
    z = normals(2000)
    kind = pd.Categorical.from_codes((z[:, 0] > 0) * 1, ["no", "yes"], ordered=ordered)
    frame = pd.DataFrame({"kind": kind, "x": z[:, 1]})
    target = covary.fit(frame, families={"kind": "discrete([yes, no])"})
    close(target.correlation.values[0, 1], -st.spearmanr(kind.codes, z[:, 1])[0], 1e-12)


def test_an_unused_level_does_not_bend_pearsons_correlation():
    z = normals(500)
    codes = np.digitize(z[:, 0], [0, 1])
    grade = pd.Categorical.from_codes(np.array([0, 1, 5])[codes], list("abcdef"), ordered=True)
    target = covary.fit(pd.DataFrame({"grade": grade, "x": z[:, 1]}), measure="pearson")
    close(target.correlation.values[0, 1], np.corrcoef(codes, z[:, 1])[0, 1], 1e-12)
