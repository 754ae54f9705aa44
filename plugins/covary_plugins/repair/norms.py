"""Measures of a repair's size, each with its proximal step and its dual bound.

They work on the entries above the diagonal. A weight multiplies its entry's change.
"""

from abc import ABC, abstractmethod

import numpy as np

from covary import kit
from covary.kit import Array


class Objective(ABC):
    def __init__(self, feasible: kit.Feasible) -> None:
        problem, self.feasible = feasible.problem, feasible
        self.order = len(problem)
        self.i, self.j = self.pairs = np.triu_indices(self.order, 1)
        stated = problem.values[self.pairs]
        weights = np.where(np.isnan(stated), 0, problem.weights[self.pairs])
        # Weights are scaled to a typical size of 1, so that tolerances and penalties carry over.
        self.unit = float(np.exp(np.log(weights[weights > 0]).mean())) if weights.any() else 1.0
        self.aim, self.weights = np.nan_to_num(stated), weights / self.unit
        self.low, self.high = (end[self.pairs] for end in feasible.box)

    def matrix(self, entries: Array) -> Array:
        return kit.symmetric(self.order, self.i, self.j, entries)

    def clip(self, entries: Array) -> Array:
        return np.minimum(np.maximum(entries, self.low), self.high)

    @abstractmethod
    def size(self, entries: Array) -> float:
        """The norm of the weighted changes."""

    @abstractmethod
    def prox(self, point: Array, penalty: float) -> Array:
        """The entries within the limits that minimise cost + penalty/2 · |entries - point|²."""

    @abstractmethod
    def bound(self, prices: Array, constant: float, known: float) -> float:
        """A lower bound on the size, from the least of cost - prices · entries - constant.

        `known` is a size that some valid matrix has.
        """

    @abstractmethod
    def first_penalty(self, change: Array) -> float:
        """A penalty on the scale of prices per unit of change, given a rough repair."""


class SumOfSquares(Objective):
    def size(self, entries: Array) -> float:
        return float(np.linalg.norm(self.weights * (entries - self.aim)))

    def prox(self, point: Array, penalty: float) -> Array:
        return self.clip(self.aim + (point - self.aim) * (penalty / (penalty + self.weights**2)))

    def bound(self, prices: Array, constant: float, known: float) -> float:
        best = self.clip(self.aim + prices / np.maximum(self.weights**2, 1e-100))
        return float(np.sqrt(np.maximum(self.size(best) ** 2 - 2 * (prices @ best + constant), 0)))

    def first_penalty(self, change: Array) -> float:
        return 2.0


class SumOfSizes(Objective):
    def size(self, entries: Array) -> float:
        return float(self.weights @ np.abs(entries - self.aim))

    def prox(self, point: Array, penalty: float) -> Array:
        reach = self.weights / penalty
        return self.clip(np.minimum(np.maximum(self.aim, point - reach), point + reach))

    def bound(self, prices: Array, constant: float, known: float) -> float:
        corners = (self.low, self.high, self.clip(self.aim))
        costs = [self.weights * np.abs(z - self.aim) - prices * z for z in corners]
        return float(np.minimum.reduce(costs).sum() - constant)

    def first_penalty(self, change: Array) -> float:
        return 0.5 / float(np.abs(change).mean() + 1e-9)


class LargestSize(Objective):
    def __init__(self, feasible: kit.Feasible) -> None:
        super().__init__(feasible)
        self.inverse = 1 / np.maximum(self.weights, 1e-30)
        self.least = self.size(self.clip(self.aim))

    def size(self, entries: Array) -> float:
        return float((self.weights * np.abs(entries - self.aim)).max())

    def _within(self, entries: Array, level: float) -> Array:
        reach = np.where(self.weights > 0, level * self.inverse, 4.0)
        return self.clip(np.minimum(np.maximum(entries, self.aim - reach), self.aim + reach))

    def prox(self, point: Array, penalty: float) -> Array:
        # Each entry pulls the level up until the level passes that entry's own break.
        breaks = self.weights * np.abs(self.clip(point) - self.aim)
        order = np.flatnonzero(breaks > self.least)
        order = order[np.argsort(-breaks[order])]
        inverse = self.inverse[order]
        pulls = np.cumsum(np.abs(point - self.aim)[order] * inverse) - 1 / penalty
        levels = np.minimum(pulls / np.cumsum(inverse**2), breaks[order])
        return self._within(point, float(levels.max(initial=self.least)))

    def bound(self, prices: Array, constant: float, known: float) -> float:
        # The cost is convex and piecewise linear in the level, and least where its slope turns.
        far = np.where(prices > 0, self.high, self.low)
        breaks = self.weights * (far - self.aim) * np.sign(prices)
        order = np.flatnonzero(breaks > self.least)
        order = order[np.argsort(-breaks[order])]
        steep = np.cumsum(np.abs(prices[order]) * self.inverse[order]) >= 1
        level = min(float(breaks[order][steep].max(initial=self.least)), known)
        return float(level - prices @ self._within(far, level) - constant)

    def first_penalty(self, change: Array) -> float:
        return 2 / float(np.abs(change).sum() + 1e-9)


class Step(Objective):
    """The share of the way to the interior that every stated entry moves. Blanks are free."""

    def __init__(self, feasible: kit.Feasible) -> None:
        super().__init__(feasible)
        self.way = (feasible.interior[0][self.pairs] - self.aim) * self.weights
        self.length = float(self.way @ self.way) + 1e-300

    def size(self, entries: Array) -> float:
        return float(self.way @ (entries - self.aim)) / self.length

    def prox(self, point: Array, penalty: float) -> Array:
        step = np.clip(self.size(point) - 1 / (penalty * self.length), 0, 1)
        return np.where(self.weights > 0, self.aim + step * self.way, self.clip(point))

    def bound(self, prices: Array, constant: float, known: float) -> float:
        at_rest = np.where(self.weights > 0, prices * self.aim, np.abs(prices)).sum()
        return float(min(0, known * (1 - float(prices @ self.way))) - at_rest - constant)

    def first_penalty(self, change: Array) -> float:
        return float(1 / (np.linalg.norm(change) * self.length**0.5 + 1e-9))
