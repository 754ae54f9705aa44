"""Iman-Conover, iterated as by Ruscio and Kaczetow (2008) and Liu's SimJoint."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.reordering.base import Job, Reordering, exact_within
from covary_plugins.reordering.iman_conover import whitening
from covary_plugins.reordering.ranking import Ranker, Singles
from covary_plugins.reordering.rough_match import rough_match

_ERRORS: dict[str, Callable[[Array], float]] = {
    "mean-square": lambda gaps: float(np.vdot(gaps, gaps)) / gaps.size,
    "largest": lambda gaps: float(np.abs(gaps).max()),
}


def _step_range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise covary.CovaryError(f"step must be a range such as [0, 1], not {value!r}.")
    low = kit.real_number("step", value[0], 0)
    return low, kit.real_number("the end of step", value[1], low)


def _error_function(value: Any) -> Any:
    if not callable(value) and value not in _ERRORS:
        raise covary.CovaryError(f"error is {value!r}. Give {' or '.join(_ERRORS)}, or a function.")
    return value


def _noise_matrix(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == "input"):
        return value
    matrix = kit.numbers_from("noise", value)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise covary.CovaryError("noise must be 'input', or a finite matrix of the table's shape.")
    return matrix


@attrs.frozen(eq=False, kw_only=True)
class ImanConoverRK(Reordering):
    """Iman-Conover passes, each aimed to correct the error of the best before it."""

    method: str = kit.choice("fast", "paper")
    step: tuple[float, float] = attrs.field(default=(0.0, 1.0), converter=_step_range)
    tail: int | None = kit.whole(None, 1)
    max_iterations: int = kit.whole(100, 1)
    tolerance: float | None = kit.number(None, 0)
    error: Any = attrs.field(default="mean-square", converter=_error_function)
    noise: Any = attrs.field(default=None, converter=_noise_matrix)

    def arrange(self, job: Job, noise: covary.Noise, out: Array) -> covary.Result[Array | None]:
        search = _Search(self, job, Ranker(job, out))
        search.adjust_target(self._scores(job, noise, search.ranker.scores), noise.generator())
        if self.method == "fast" and self.noise is None and not search.finished:
            search.move_least()
        search.ranker.write()
        return covary.Result(None, details={"errors": kit.floats(search.errors)})

    def _scores(self, job: Job, noise: covary.Noise, scores: Singles) -> Singles:
        if isinstance(self.noise, np.ndarray) and self.noise.shape != job.values.shape:
            raise covary.CovaryError(
                f"noise has shape {self.noise.shape}, and the table {job.values.shape}. Make "
                "them equal."
            )

        def fill(part: slice) -> None:
            columns = job.columns[part]
            if isinstance(self.noise, np.ndarray):
                scores[part] = [kit.centred(self.noise[:, column]) for column in columns]
                return
            z = noise.normal([job.target.names[column] for column in columns]).T
            if self.noise == "input":
                # Random tie-breaks keep a discrete column from having only a few scores.
                levels = kit.normal_quantile((np.arange(job.n) + 0.5) / job.n)
                np.put_along_axis(z, np.lexsort((z, job.read(part))), levels, axis=1)
            np.subtract(z, z.mean(axis=1, keepdims=True), out=scores[part], casting="same_kind")

        job.in_parts(fill)
        return scores


class _Search:
    """The passes so far, and the best of them."""

    def __init__(self, options: ImanConoverRK, job: Job, ranker: Ranker) -> None:
        self.options, self.job, self.ranker, self.aim = options, job, ranker, job.aim
        quick = job.followed and options.method == "fast"
        # Before another step, the passes stop as soon as swaps are cheaper.
        handover = 5 * exact_within(job.n) if quick else 0.0
        self.tolerance = handover if options.tolerance is None else options.tolerance
        self.tail = options.tail or (2 if quick else 8)
        self.errors: list[float] = []
        self.best, self.idle, self.least = job.aim, 0, math.inf

    @property
    def finished(self) -> bool:
        """Whether to stop, once a pass has been recorded."""
        worst = np.abs(self.best - self.aim).max(where=self.job.weights > 0, initial=0)
        return worst <= self.tolerance or len(self.errors) >= self.options.max_iterations

    def _error(self, reached: Array) -> float:
        function = _ERRORS[name] if isinstance(name := self.options.error, str) else name
        return float(function(self.job.weights * (reached - self.job.aim)))

    def _record(self, reached: Array, gain: float) -> bool:
        """Whether this pass is the best yet. One that gains less than `gain` counts as idle."""
        self.errors.append(error := self._error(reached))
        self.idle = 0 if error < (1 - gain) * self.least else self.idle + 1
        if improved := error < self.least or len(self.errors) == 1:
            self.best, self.least = reached, error
            self.ranker.keep()
        return improved

    def adjust_target(self, scores: Singles, rng: "np.random.Generator") -> None:
        """Liu's Algorithm 1. The fast method starts from a matched target and knows its slopes."""
        fast, white = self.options.method == "fast", whitening(scores)
        base, slopes = (
            rough_match(self.ranker.ascending, self.aim) if fast else (self.aim, np.ones(1))
        )
        adjusted, ratios = base, np.ones(base.shape)
        while self.idle < self.tail:
            # Dropping negative eigenvalues, where the paper draws new steps, always ends.
            root = kit.matrix_root(adjusted)
            root /= np.linalg.norm(root, axis=1, keepdims=True)
            if self._record(
                self.ranker.arrange(root @ white, scores, are_normal=self.options.noise is None),
                0.2 if fast else 0,
            ):
                base, ratios = root @ root.T, np.ones(base.shape)
            else:
                draws = np.triu(rng.uniform(*self.options.step, base.shape), 1)
                ratios *= draws + draws.T
            if self.finished:
                return
            wanted = np.where(self.job.weights > 0, self.aim - self.best, 0)
            adjusted = np.clip(base + ratios * wanted / slopes, -1, 1)

    def move_least(self) -> None:
        """Go where no Gaussian copula can: map the values least to the aim, and rank again."""
        self.aim = np.clip(self.aim, *self.ranker.bounds())
        self.ranker.restore()
        reached, pull, self.idle = self.best, np.zeros(self.aim.shape), 0
        while not self.finished and self.idle < self.tail:
            # Ranking undoes part of each move, so the aim leans against what is still missing.
            pull = 0.7 * pull + 0.7 * np.where(self.job.weights > 0, self.aim - reached, 0)
            root = kit.matrix_root(np.where(self.job.weights > 0, self.aim + pull, reached))
            mixing = root @ kit.matrix_root(root @ reached @ root, -0.5) @ root
            reached = self.ranker.arrange(mixing + 1e-4 * np.eye(len(root)), self.ranker.arranged)
            self._record(reached, 0.1)
