"""The reference workload that tests and benchmarks share."""

import numpy as np
import scipy.stats as st

import covary

MARGINALS = [
    st.lognorm(0.5), st.gamma(2), st.beta(2, 5), st.weibull_min(1.5), st.t(6),
    st.triang(0.3), st.poisson(4), st.nbinom(5, 0.4), st.uniform(), st.norm(),
]  # fmt: skip


def marginals(order):
    return [MARGINALS[i % 10] for i in range(order)]


def is_discrete(order):
    return np.isin(np.arange(order) % 10, (6, 7))


def matrix(order):
    i = np.arange(order)
    loadings = [0.6 * np.cos(1 + 0.7 * i), 0.45 * np.sin(0.3 + 1.9 * i), 0.3 * np.cos(2.6 * i)]
    values = np.array(loadings).T @ np.array(loadings)
    np.fill_diagonal(values, 1)
    return values


def reachable_matrix(order):
    """From 174 inputs on, NORTA needs the matrix averaged with the identity."""
    return matrix(order) if order < 174 else (matrix(order) + np.eye(order)) / 2


def invalid_matrix(order):
    noise = np.triu(np.random.default_rng(0).uniform(-0.2, 0.2, (order, order)), 1)
    return matrix(order) + noise + noise.T


def target(order, measure="pearson"):
    return covary.Target(marginals(order), reachable_matrix(order), measure)


def table(n, order):
    columns = [law.ppf((np.arange(n) + 0.5) / n) for law in MARGINALS[:order]]
    return np.column_stack([columns[i % 10] for i in range(order)])


def equal(order, r):
    return np.where(np.eye(order, dtype=bool), 1.0, r)


def triple(r12, r13, r23):
    return np.array([[1, r12, r13], [r12, 1, r23], [r13, r23, 1]], dtype=float)
