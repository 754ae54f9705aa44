"""The nearest correlation matrix to a large one with a few blanks.

The blanks are guessed, and the full matrix is repaired by Newton's method. The best guess is one
that the repair leaves alone: the squared distance is convex in the guess, and its gradient is twice
the guess less its repair.
"""

import numpy as np

from covary.kit import Array
from covary_plugins.repair.anderson import Anderson
from covary_plugins.repair.newton import Solution, nearest_by_newton

# Up to this order ADMM is quick, whatever the blanks.
_MOST_INPUTS_LEFT_TO_ADMM = 100
# The guesses settle slowly if the matrix is nearly valid. ADMM then takes over.
_MOST_GUESSES = 15
# A repair's tolerance is this multiple of how far the last one moved the guess, up to a limit.
_TOLERANCE_PER_MOVE = 0.1
_ROUGHEST = 0.1


def has_few_blanks(values: Array) -> bool:
    """Whether the matrix is large, with no more blank pairs than inputs."""
    order = len(values)
    blank_pairs = int(np.isnan(values).sum()) // 2
    return order > _MOST_INPUTS_LEFT_TO_ADMM and blank_pairs <= order


def nearest_with_blanks(matrix: Array, tolerance: float, most_steps: int) -> Solution | None:
    """The matrix nearest to the stated entries, or None if the steps or the guesses run out."""
    i, j = np.nonzero(np.triu(np.isnan(matrix)))
    filled = matrix.copy()
    guess = np.zeros(len(i))
    anderson = Anderson(len(guess))
    y, steps, accuracy = None, 0, _ROUGHEST
    for _ in range(_MOST_GUESSES):
        filled[i, j] = filled[j, i] = guess
        found = nearest_by_newton(filled, accuracy, most_steps - steps, y)
        if found is None:
            return None
        y, steps = found.y, steps + found.steps
        move = found.matrix[i, j] - guess
        # No entry of the best guess is more than 2 away, so convexity bounds what it could gain.
        most_gain = 4 * np.abs(move).sum()
        squared_distance = np.sum((found.matrix - filled) ** 2) / 2
        if most_gain > tolerance * squared_distance:
            guess = np.clip(anderson.advance(guess, move), -1, 1)
            accuracy = max(min(accuracy, _TOLERANCE_PER_MOVE * np.abs(move).max()), tolerance)
        elif accuracy > tolerance:
            accuracy = tolerance
        else:
            return found._replace(steps=steps)
    return None
