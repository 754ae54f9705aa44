"""Leaving some of the drawn cells empty, as the Target's `missing` asks."""

from collections.abc import Sequence

import numpy as np

from covary.base.arrays import Array
from covary.base.normal import normal_quantile
from covary.model.target import Target
from covary.run.runs import seeded_scores
from covary.steps.noise import Seed


def with_gaps(values: Array, names: Sequence[str], target: Target, seed: Seed, start: int) -> Array:
    """These rows, of which the first is the run's row `start`, with NaN in their empty cells."""
    places = [place for place, name in enumerate(names) if name in target.missing]
    if not places or not len(values):
        return values
    rows = np.arange(start, start + len(values))
    gapped = np.array(values, order="F")
    for place in places:
        name = names[place]
        scores = seeded_scores(seed, f"(gaps in {name})", rows, is_wide=target._is_wide)
        gapped[scores < normal_quantile(target.missing[name]), place] = np.nan
    return gapped
