import numpy as np
import scipy.stats as st

import covary
from covary_plugins.points import sobol
from helpers import UNIFORM, close, same

CUBE = covary.Target([UNIFORM] * 3)


def test_antithetic_rows_mirror():
    u = covary.sample(CUBE, 1000, "antithetic", rng=1).values
    close(u[::2] + u[1::2], 1, 1e-10)


def test_latin_hypercube_midpoints():
    u = covary.sample(CUBE, 10, "latin-hypercube(midpoints=true)", rng=1).values
    close(np.sort(u, axis=0).T, [np.arange(0.05, 1, 0.1)] * 3, 1e-10)


def test_sobol_points_are_scipys():
    wanted = st.qmc.Sobol(8, bits=52, rng=np.random.default_rng([5, 8])).random(1024)
    for start, n in ((0, 256), (256, 256), (512, 512), (0, 300)):
        same(
            sobol._digits(*sobol._scrambled(8, 5), start, n).T * 2.0**-52, wanted[start : start + n]
        )


def test_sobol_points_are_a_net_across_blocks():
    u = covary.sample(CUBE, 2**16, "sobol", rng=1).values
    assert (np.histogram2d(u[:, 0], u[:, 1], 128, [(0, 1)] * 2)[0] == 4).all()
