"""The single pass of Iman and Conover (1982)."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.reordering.base import Job, Reordering
from covary_plugins.reordering.ranking import Ranker


@attrs.frozen
class ImanConover(Reordering):
    """One pass: give each column the ranks of normal scores that have the target correlation."""

    def arrange(self, job: Job, noise: covary.Noise, out: Array) -> covary.Result[Array | None]:
        levels = kit.centred(kit.normal_quantile(np.arange(1, job.n + 1) / (job.n + 1)))
        scores = (ranker := Ranker(job, out)).scores
        for row, column in zip(scores, job.columns, strict=True):
            row[:] = noise.generator(job.target.names[column]).permutation(levels)
        # Ranking normal scores shrinks their correlation, and this undoes that in advance.
        aim = 2 * np.sin(np.pi / 6 * job.aim) if job.target.measure == "spearman" else job.aim
        try:
            factor = np.linalg.cholesky(aim - 1e-12 * np.eye(len(aim)))
        except np.linalg.LinAlgError:
            factor = kit.matrix_root(aim)
        ranker.arrange(factor @ whitening(scores), scores)
        ranker.keep()
        ranker.write()
        return covary.Result(None)

    def advice(self, n: int) -> str:
        return "One pass is rough. Use 'iman-conover-rk | swap' to come closer."


def whitening(scores: "np.typing.NDArray[np.float32]") -> Array:
    """The map that makes centred scores uncorrelated, as far as their rank allows."""
    values, vectors = np.linalg.eigh(kit.gram(scores))
    kept = values > 1e-5 * values[-1]
    return kit.floats(vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T)
