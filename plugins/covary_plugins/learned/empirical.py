"""The empirical beta copula, which keeps whatever shape its data have."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.learned.beta_mixture import BetaMixture
from covary_plugins.learned.kernels import BetaKernel, Kernel, SliceKernel

# More rows would add little, and each takes a line of the model file.
_MOST_ROWS = 10_000
# Numbers with no more levels than this are codes, which are taken from the row as labels are.
_MOST_CODES = 10
# Drawing is cheap, so each run that measures its correlation has about this many values.
_VALUES_MEASURED = 2**19
# It is warned of if more than this share of the rows cannot have their own label.
_NOTABLE_DISPLACEMENT = 0.02
# A conditional law that rests on fewer rows of the data is warned of.
_FEWEST_EFFECTIVE_ROWS = 5


@attrs.frozen
class EmpiricalCopula(kit.LearnedCopula):
    """The data's own copula, of any shape, and with links to labels. `covary.fit` learns it.

    It picks a row of the data, and draws Beta(rank, n + 1 - rank) for each input. A label is taken
    from the row itself.
    """

    takes_labels = True

    honours = kit.LearnedCopula.honours | {"given"}

    def learn(self, data: kit.Observations) -> covary.Result[Mapping[str, Any]]:
        places = np.union1d(data.ordered, data.unordered)
        values, notes = data.complete(places, _MOST_ROWS)
        rng = np.random.default_rng(0)
        ranks = np.column_stack([_ranks(column, rng.random(len(column))) for column in values.T])
        names = [data.target.names[place] for place in places]
        learned: dict[str, Any] = {"names": names, "unsmoothed": [], "labels": {}}
        for name, place, column in zip(names, places, values.T, strict=True):
            labels = data.target.marginals[place].labels
            levels, counts = np.unique(column, return_counts=True)
            if labels or len(levels) <= min(_MOST_CODES, len(column) / 2):
                learned["unsmoothed"].append(name)
            if labels and place in data.unordered:
                own = (str(labels[int(level)]) for level in levels)
                learned["labels"][name] = dict(zip(own, counts.tolist(), strict=True))
        learned["ranks"] = _in_order(ranks).astype(int).tolist()
        return covary.Result(learned, notes=notes)

    def dependence(
        self, learned: Mapping[str, Any], target: covary.Target
    ) -> covary.Result[kit.Dependence]:
        table = kit.floats(learned["ranks"])
        size = len(table)
        if not size or (np.arange(1, size + 1) != np.sort(table, axis=0).T).any():
            raise ValueError("a column does not have each rank once")
        kernels: dict[int, Kernel] = {}
        ranks = {}
        notes = []
        for name, column in zip(learned["names"], table.T, strict=True):
            if name not in target.names:
                continue
            place = target.names.index(name)
            kernels[place] = (SliceKernel if name in learned["unsmoothed"] else BetaKernel)(size)
            ranks[place] = column.copy()
            if name in learned["labels"]:
                law = target.marginals[place]
                ranks[place], told = _by_label(name, column, learned["labels"][name], law)
                notes += told
        mixture = BetaMixture(target.names, _row_stream(target), kernels, ranks, size)
        return covary.Result(mixture, notes=notes)

    def points_to_measure(self, target: covary.Target) -> int:
        return int(np.clip(2 ** int(np.log2(_VALUES_MEASURED / len(target.names))), 2**12, 2**15))

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        linked = target.learned.get("empirical-copula", {}).get("names", ())
        return (_row_stream(target), *(name for name in target.names if name not in linked))

    def given(self, plan: Any, known: Sequence[kit.Known]) -> covary.Result[Any]:
        result = super().given(plan, known)
        mixture = result.value.dependence
        assert isinstance(mixture, BetaMixture)
        count = mixture.effective_rows()
        text = f"This rests on about {count:,.0f} of the data's {mixture.size:,} rows."
        if count < _FEWEST_EFFECTIVE_ROWS:
            advice = "Give fewer inputs or wider ranges, or fit another copula."
            return result.holding(result.value, covary.Note(f"{text} {advice}", "warning"))
        return result.holding(result.value, text)


def _row_stream(target: covary.Target) -> str:
    return kit.spare_name("(row of the data)", target)


def _ranks(values: Array, tie_breakers: Array) -> Array:
    ranks = np.empty(len(values))
    ranks[np.lexsort([tie_breakers, values])] = np.arange(1, len(values) + 1)
    return ranks


def _in_order(ranks: Array) -> Array:
    """The rows along their longest axis, so that points which are spread evenly stay so."""
    centred = ranks - ranks.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    return ranks[np.argsort((centred @ axis).round(6), kind="stable")]


def _by_label(
    name: str, ranks: Array, counts: Mapping[str, int], law: kit.Marginal
) -> tuple[Array, list[covary.Note]]:
    """The ranks under the marginal's own order of labels, and a note if its shares differ."""
    listed = [str(label) for label in law.labels or ()]
    unknown = [label for label in counts if label not in listed]
    if unknown:
        raise covary.CovaryError(
            f"the data's '{name}' has the label '{unknown[0]}', which its marginal lacks. List it "
            "there, or fit the model again."
        )
    by_rank = np.repeat([listed.index(label) for label in counts], list(counts.values()))
    own = kit.floats(by_rank[ranks.astype(np.intp) - 1])
    ranks = _ranks(own, ranks)
    displaced = float(np.mean(law.ppf((ranks - 0.5) / len(ranks)) != own))
    if not displaced:
        return ranks, []
    text = (
        f"The labels of {name} have other shares than in the copula's rows, so {displaced:.1%} "
        "of the rows get another label than their own."
    )
    if displaced <= _NOTABLE_DISPLACEMENT:
        return ranks, [covary.Note(text)]
    advice = "To change the mix of labels, keep the data's shares and draw each with `given`."
    return ranks, [covary.Note(f"{text} {advice}", "warning")]
