"""Archimedean copulas from their generators alone, in decimals of 500 digits.

Every derivative is a difference quotient, so none of covary's formulas for them is repeated here.
"""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import wraps
from math import comb

import numpy as np
from scipy import special

FAMILIES = ("clayton", "gumbel", "frank", "joe")
STEP = Decimal("1e-30")
TINY = Decimal("1e-200")


def precisely(function):
    @wraps(function)
    def precise(*arguments):
        with localcontext(prec=500):
            return function(*arguments)

    return precise


def log1p(x):
    return x - x * x / 2 if abs(x) < TINY else (1 + x).ln()


def expm1(x):
    return x + x * x / 2 if abs(x) < TINY else x.exp() - 1


def probability(z):
    tail = Decimal(special.ndtr(-abs(z)))
    return tail if z < 0 else 1 - tail


def score(p):
    return special.ndtri(float(p)) if p < 0.5 else -special.ndtri(float(1 - p))


@dataclass
class Exact:
    """The arguments are normal scores."""

    family: str
    theta: float

    def psi(self, t):
        theta = Decimal(self.theta)
        if self.family == "clayton":
            return (1 + t) ** (-1 / theta)
        if self.family == "gumbel":
            return (-(t ** (1 / theta))).exp()
        if self.family == "frank":
            return -log1p(expm1(-theta) * (-t).exp()) / theta
        return 1 - (-expm1(-t)) ** (1 / theta)

    def phi(self, z):
        theta, u = Decimal(self.theta), probability(z)
        if self.family == "clayton":
            return u**-theta - 1
        if self.family == "gumbel":
            return (-u.ln()) ** theta
        if self.family == "frank":
            return -(expm1(-theta * u) / expm1(-theta)).ln()
        return -log1p(-((1 - u) ** theta))

    def derivative(self, order, t):
        step = t * STEP
        terms = (
            (-1) ** (order - k) * comb(order, k) * self.psi(t + k * step) for k in range(order + 1)
        )
        return sum(terms) / step**order

    @precisely
    def cdf(self, z):
        return float(self.psi(sum(map(self.phi, z))))

    @precisely
    def conditional_score(self, z):
        """Of the last input, given the others."""
        *earlier, last = map(self.phi, z)
        order = len(earlier)
        start = sum(earlier)
        return score(self.derivative(order, start + last) / self.derivative(order, start))

    @precisely
    def log_density(self, z):
        t = [self.phi(own) for own in z]
        density = self.derivative(len(t), sum(t))
        for own in t:
            density /= self.derivative(1, own)
        return float(density.ln())


def plain_cdf(family, theta, *u):
    """The distribution function in doubles, for moderate arguments."""
    u = np.array(np.broadcast_arrays(*u))
    if family == "clayton":
        return np.maximum((u**-theta).sum(axis=0) - len(u) + 1, 0) ** (-1 / theta)
    if family == "gumbel":
        return np.exp(-(((-np.log(u)) ** theta).sum(axis=0) ** (1 / theta)))
    if family == "frank":
        product = np.expm1(-theta * u).prod(axis=0) / np.expm1(-theta) ** (len(u) - 1)
        return -np.log1p(product) / theta
    return 1 - (1 - (1 - (1 - u) ** theta).prod(axis=0)) ** (1 / theta)
