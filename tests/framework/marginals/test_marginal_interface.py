"""What every marginal promises its caller, and what a subclass gets from `_ppf` alone."""

import numpy as np
import pytest

import covary
from covary import kit, testing
from helpers import close, refused


class Cube(kit.Marginal):
    """The law whose distribution function is x³ on [0, 1]."""

    def _ppf(self, p):
        return np.cbrt(p)


def test_everything_follows_from_the_quantile_function():
    law = Cube()
    x = np.array([0.1, 0.5, 0.9])
    close(law.cdf(x), x**3, 1e-14)
    close(law.sf(x), 1 - x**3, 1e-14)
    close(law.isf(1 - x**3), x, 1e-14)
    close([law.mean(), law.var()], [3 / 4, 3 / 80], 1e-10)
    testing.check(law)


@pytest.mark.parametrize("method", ["ppf", "isf", "cdf", "sf", "pdf", "logpdf"])
def test_a_result_has_the_shape_of_the_argument(method):
    function = getattr(covary.marginal("gamma(2)"), method)
    assert type(function(0.5)) is np.float64
    assert function([0.5]).shape == (1,)
    assert function(np.full((2, 3), 0.5)).shape == (2, 3)


@pytest.mark.parametrize("p", [-0.1, 1.5, np.nan])
def test_only_probabilities_have_quantiles(p):
    with refused("between 0 and 1"):
        covary.marginal("gamma(2)").ppf([0.5, p])
