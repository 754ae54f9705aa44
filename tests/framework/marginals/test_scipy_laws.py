"""Each of SciPy's families as a marginal."""

import warnings

import numpy as np
import pytest
import scipy.stats as st
from scipy.stats._distr_params import distcont, distdiscrete

import covary
from helpers import quietly, refused

# SciPy integrates these numerically at each point, which takes half a minute in all.
SLOW = {"gausshyper", "geninvgauss", "norminvgauss", "ksone", "kstwo"}
FAMILIES = [
    (name, shapes)
    for name, shapes in distcont + distdiscrete
    if isinstance(name, str) and name not in SLOW
]


@pytest.mark.parametrize(("name", "shapes"), FAMILIES, ids=[name for name, _ in FAMILIES])
@pytest.mark.long("vonmises", "kappa4", "recipinvgauss")
def test_every_scipy_family_works_or_is_refused(name, shapes):
    law, u = getattr(st, name)(*shapes), np.array([[0.0123, 0.5], [0.4321, 0.5], [0.9876, 0.5]])
    if name in ("levy_stable", "studentized_range"):
        with refused("too slow"):
            covary.marginal(law)
        return
    target = covary.Target([law, "normal(0, 1)"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        wanted, variance = law.ppf(u[:, 0]), law.var()
    np.testing.assert_allclose(
        covary.prepare(target).transform(u).values[:, 0], wanted, rtol=1e-6, atol=1e-8
    )
    if np.isfinite(variance) or name == "kappa4":  # SciPy says NaN for some that have one.
        with quietly():
            assert covary.prepare(target.with_correlation({(0, 1): 0.1})).report.error < 1e-6
    else:
        with refused("spearman"):
            covary.prepare(target.with_correlation({(0, 1): 0.1}))
