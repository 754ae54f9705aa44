"""What the user wants: named marginals, a correlation, and the measure that it is stated in."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, cast, get_args

import attrs
import numpy as np
from numpy.typing import ArrayLike

from covary.base import formats
from covary.base.arguments import whole_number
from covary.base.arrays import Array, Indices, Mask
from covary.base.errors import CovaryError, located, one_of
from covary.base.limits import MAX_ORDER
from covary.base.notes import Note
from covary.base.parser import shortened
from covary.marginals.base import Marginal
from covary.matrix.correlation import Correlation, CorrelationLike, Unstated, as_unstated, laid_over
from covary.matrix.measures import Measure
from covary.matrix.names import positions
from covary.model.columns import Columns, read_columns
from covary.model.links import linked_groups, read_correlation, read_lags
from covary.model.missing import read_missing
from covary.model.sections import THE_REST

__all__ = ["Measure", "Target", "as_measure", "places_named", "spare_name"]

# A printed Target lists at most this many inputs, so that it fits on a screen.
_MOST_INPUTS_SHOWN = 20
_FEWER_PAIRS = Note(
    "The model's own correlation was replaced by one that states fewer pairs. To change some and "
    "keep the rest, use keep_others=True."
)


def as_measure(measure: object) -> Measure:
    """The measure that a user's word names, in any letter case."""
    return cast(Measure, one_of("measure", measure, get_args(Measure)))


@attrs.frozen(eq=False, init=False, slots=False, repr=False)
class Target:
    """The joint law that you ask for: a marginal for each input, and their correlations.

    A Target says what is wanted, and not how to draw it. Pass it to `covary.sample` or
    `covary.prepare`, whose report says whether the correlations could be met.

    Parameters
    ----------
    marginals : mapping, iterable or data frame
        Maps each input's name to anything that `covary.marginal` takes, such as
        `"normal(0, 1)"` or a SciPy distribution. The inputs of a plain list are named
        x0, x1, ... Each column of a data frame is the data of one input. Text that names other
        columns, such as `"2.5 * defects"` or `"poisson(rate)"`, is the formula of a derived column.
    correlation : mapping, list, array, data frame, path, Factors or Correlation, optional
        Pairs such as `{("a", "b"): 0.5}`, a matrix, a file's address, or anything else that a
        `Correlation` is made from. Labels are matched by name. A matrix with no labels must be
        in the order of `marginals`. A label may be a section, as in `{("civil", "civil"): 0.5}`,
        and a pair of inputs overrides its sections. By default the inputs are independent.
    measure : {"pearson", "spearman", "kendall", "gaussian"}, default "pearson"
        What the correlations are: those of the values, those of their ranks, Kendall's tau-b,
        or the copula's own, which need no matching.
    unstated : {"blank", "zero"}, default "blank"
        What a pair that is left out means. Two inputs whose pair is blank are related only
        through the others. "zero" asks that they be uncorrelated.
    lags : mapping, optional
        For a time series, maps each lag h to the correlations of an input now (first name, or
        row) with an input h steps ago (second name, or column). `{1: {"a": 0.7}}` gives one
        input's autocorrelation, and `{1: 0.7}` that of every input.
    notes : iterable of str, optional
        Sentences to carry into the report.
    sections : mapping, optional
        Named sets of inputs, as in `{"civil": ["slab", "frame"]}`. A correlation can name a
        section, a formula can sum one, and each can have its own pipeline. No input is in two.
    outputs : mapping, optional
        The results that you care about, by name. Each is a formula, or a function that takes a
        Sample and returns a number for each row.
    pipeline : str, step, Pipeline, list or mapping, optional
        The pipeline for any call that names none.
    rows, seed : int, optional
        The run that `covary.sample(target)` and `covary sample` make if they are given no `n`.
    learned : mapping, optional
        What copulas such as `vine` have learned from data, by their names. `covary.fit` makes it.
    missing : mapping, optional
        For some inputs, the share of the rows in which the cell is left empty, at random. Formulas
        and conditions still see the value.

    Attributes
    ----------
    names : tuple of str
        The inputs' names, in the order of a sample's columns.
    marginals : tuple of Marginal
        The law of each input, in that order.
    correlation : Correlation
        The requested matrix, in that order, with NaN for blanks.
    measure : str
        The measure that the correlations are stated in.
    lags : mapping of int to ndarray
        A (d, d) table for each lag, in rising order. It is empty unless this is a time series.
    derived : mapping of str to str
        The formula of each derived column. They follow the inputs in a Sample.
    outputs : mapping
        The formula or the function of each output. They come last in a Sample.
    sections : mapping of str to tuple of str
        The members of each section.
    pipeline, rows, seed
        As they were given, or None.
    learned, missing : mapping
        As they were given, or empty.
    notes : tuple of Note
        The notes that were given, and what was skipped or guessed in reading the correlations.

    Raises
    ------
    CovaryError
        If a marginal cannot be read, a name is repeated or unknown, or a correlation lies
        outside [-1, 1]. Correlations that contradict each other are accepted here, and are
        repaired and reported when the Target is prepared.

    Examples
    --------
    >>> import covary
    >>> target = covary.Target(
    ...     {"cost": "pert(90, 100, 150)", "delay": "gamma(2)", "faults": "poisson(3)"},
    ...     {("cost", "delay"): 0.6, ("delay", "faults"): 0.3},
    ...     measure="spearman",
    ... )
    >>> target
    Target of 3 inputs, with 2 stated spearman correlations
      cost = pert(90, 100, 150)
      delay = gamma(2)
      faults = poisson(3)
    >>> covary.sample(target, 1000, rng=1).values.shape
    (1000, 3)

    A time series, in which rain makes the flow high one step later:

    >>> river = covary.Target(
    ...     {"rain": "gamma(2)", "flow": "gamma(5)"},
    ...     lags={1: {"flow": 0.7, ("flow", "rain"): 0.4}},
    ... )
    >>> river.lags[1]
    array([[nan, nan],
           [0.4, 0.7]])

    A count whose rate is uncertain, and the total that it goes into:

    >>> job = covary.Target(
    ...     {"slab": "pert(90, 100, 150)", "rate": "gamma(4)", "defects": "poisson(rate)"},
    ...     outputs={"total": "slab + 2.5 * defects"},
    ... )
    >>> covary.sample(job, 1000, rng=1).names
    ('slab', 'rate', 'defects', 'total')
    """

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    correlation: Correlation
    measure: Measure
    lags: Mapping[int, Array]
    notes: tuple[Note, ...]
    # The steps lie above this layer, so `prepare` is the first to look inside it.
    pipeline: Any
    rows: int | None
    seed: int | None
    learned: Mapping[str, Mapping[str, Any]]
    missing: Mapping[str, float]
    _columns: Columns
    # Whether it has more than MAX_ORDER inputs, or is a part of a model that has.
    _is_wide: bool

    def __init__(
        self,
        marginals: Mapping[str, Any] | Iterable[Any],
        correlation: CorrelationLike | None = None,
        measure: Measure = "pearson",
        *,
        unstated: Unstated = "blank",
        lags: Mapping[int, float | CorrelationLike] | None = None,
        notes: Iterable[str] = (),
        sections: Mapping[str, Iterable[str]] | None = None,
        outputs: Mapping[str, str | Callable[[Any], ArrayLike]] | None = None,
        pipeline: Any = None,
        rows: int | None = None,
        seed: int | None = None,
        learned: Mapping[str, Mapping[str, Any]] | None = None,
        missing: Mapping[str, float] | None = None,
    ) -> None:
        columns = read_columns(marginals, sections, outputs)
        names = tuple(columns.laws)
        with located("correlation"):
            stated = read_correlation(correlation, columns)
        lag_tables, lag_notes = read_lags(
            {} if lags is None else lags, names, blanks_are_zero=as_unstated(unstated) == "zero"
        )
        given_notes = [note if isinstance(note, Note) else Note(note) for note in notes]
        self.__attrs_init__(
            names=names,
            marginals=tuple(columns.laws.values()),
            correlation=stated.with_unstated(unstated),
            measure=as_measure(measure),
            lags=lag_tables,
            notes=tuple(dict.fromkeys((*given_notes, *columns.notes, *lag_notes, *stated.notes))),
            pipeline=pipeline,
            rows=None if rows is None else whole_number("rows", rows),
            seed=None if seed is None else whole_number("seed", seed),
            learned=_as_learned({} if learned is None else learned),
            missing=read_missing(missing, names),
            columns=columns,
            is_wide=len(names) > MAX_ORDER,
        )

    @property
    def derived(self) -> Mapping[str, str]:
        """The formula of each derived column."""
        return dict(self._columns.derived)

    @property
    def outputs(self) -> Mapping[str, str | Callable[[Any], ArrayLike]]:
        """The formula or the function of each output."""
        return dict(self._columns.outputs)

    @property
    def sections(self) -> Mapping[str, tuple[str, ...]]:
        """The members of each section."""
        return dict(self._columns.sections)

    def __repr__(self) -> str:
        pairs = self._stated_count
        lines = [
            f"Target of {len(self.names):,} inputs, with {pairs:,} stated {self.measure} "
            "correlations"
        ]
        for name, law in zip(self.names[:_MOST_INPUTS_SHOWN], self.marginals, strict=False):
            lines.append(f"  {name} = {law!r}")
        if len(self.names) > _MOST_INPUTS_SHOWN:
            lines.append("  ...")
        texts = list(self._columns.texts.items())
        lines += [f"  {name} = {shortened(text)}" for name, text in texts[:_MOST_INPUTS_SHOWN]]
        if len(texts) > _MOST_INPUTS_SHOWN:
            lines.append("  ...")
        lines += [f"- {note}" for note in self.notes]
        return "\n".join(lines)

    @cached_property
    def constant(self) -> Mask:
        """For each input, whether it has only one value, and so no correlation.

        Examples
        --------
        >>> import covary
        >>> covary.Target({"rate": 0.05, "demand": "gamma(2)"}).constant.tolist()
        [True, False]
        """
        return np.array([law.is_constant for law in self.marginals])

    @cached_property
    def groups(self) -> tuple[Indices, ...]:
        """The positions in each set of two or more varying inputs that links join, in name order.

        A link is a stated correlation that is not zero, at any lag, or a limit that rules zero
        out. Each group is independent of the rest, so a sampler can work on one at a time.

        Examples
        --------
        >>> import covary
        >>> laws = dict.fromkeys("abcde", "normal(0, 1)")
        >>> target = covary.Target(laws, {("a", "d"): 0.5, ("b", "c"): 0.3, ("d", "e"): 0})
        >>> [group.tolist() for group in target.groups]
        [[0, 3], [1, 2]]
        """
        varying = self.name_order[~self.constant[self.name_order]]
        return linked_groups(self.correlation, self.lags, varying)

    @cached_property
    def name_order(self) -> Indices:
        """Positions sorted by name. Work done in this order ignores how inputs were listed.

        Examples
        --------
        >>> import covary
        >>> covary.Target(dict.fromkeys("cab", "normal(0, 1)")).name_order.tolist()
        [1, 2, 0]
        """
        places = sorted(range(len(self.names)), key=lambda place: self.names[place])
        return np.array(places, dtype=np.intp)

    def with_correlation(
        self, correlation: CorrelationLike | None, *, keep_others: bool = False
    ) -> "Target":
        """The same model with another correlation.

        Parameters
        ----------
        correlation : mapping, list, array, data frame, path, Factors, Correlation or None
            The new correlation, which replaces the whole of the old one and its controls. A pair
            that it leaves out is blank.
        keep_others : bool, default False
            Whether a pair that it leaves out keeps its old value instead, and the old controls
            stay. This writes the matrix out, so it is for at most 5,000 inputs.

        Returns
        -------
        Target
            A new Target. It shares its marginals with this one, so their set-up is not repeated.

        Examples
        --------
        >>> import covary
        >>> usual = covary.Target({"a": "gamma(2)", "b": "gamma(3)"}, {("a", "b"): 0.3})
        >>> stressed = usual.with_correlation({("a", "b"): 0.9})
        >>> stressed.correlation.values.tolist()
        [[1.0, 0.9], [0.9, 1.0]]
        """
        with located("correlation"):
            stated = read_correlation(correlation, self._columns)
            if keep_others:
                stated = laid_over(self.correlation, stated)
        outdated = (*self.correlation.notes, _FEWER_PAIRS)
        notes = [*(note for note in self.notes if note not in outdated), *stated.notes]
        if stated._stated._stated_count() < self._stated_count:
            notes.append(_FEWER_PAIRS)
        return self._replaced(correlation=stated, notes=tuple(notes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that `covary.load` reads back to the same rows.

        Parameters
        ----------
        path : str or path
            The file to write, such as "model.toml".

        Raises
        ------
        CovaryError
            If the file cannot be written, or a marginal has no form as text, as a Python
            function has none. An output that is a function has none either.

        Examples
        --------
        >>> import covary
        >>> target = covary.Target({"a": "gamma(2)", "b": "poisson(3)"}, {("a", "b"): 0.5})
        >>> target.save("model.toml")
        >>> covary.load("model.toml").names
        ('a', 'b')
        """
        formats.save_model(self, path)

    @property
    def _stated_count(self) -> int:
        """How many pairs are not blank."""
        return self.correlation._stated._stated_count()

    @cached_property
    def _group_of(self) -> Indices:
        """Each input's place in `groups`, or a negative number of its own if it is in none."""
        group_of = -1 - np.arange(len(self.names))
        for number, group in enumerate(self.groups):
            group_of[group] = number
        return group_of

    def _among(self, places: Indices) -> "Target":
        """These inputs with their correlation and sections, and none of the rest of the model."""
        laws = {self.names[place]: self.marginals[place] for place in places.tolist()}
        members = {
            section: [name for name in names if name in laws]
            for section, names in self._columns.scope.sections.items()
        }
        sections = {section: names for section, names in members.items() if names}
        return Target(laws, measure=self.measure, sections=sections)._replaced(
            correlation=self.correlation.select(places), learned=self.learned, is_wide=self._is_wide
        )

    def _with_notes(self, notes: Iterable[Note]) -> "Target":
        """A copy with these notes after its own."""
        return self._replaced(notes=(*self.notes, *notes))

    def _replaced(self, **changes: object) -> "Target":
        """A copy with other values in some fields. It shares the rest, but nothing cached."""
        fields = {str(field.alias): getattr(self, field.name) for field in attrs.fields(Target)}
        twin: Any = object.__new__(Target)
        twin.__attrs_init__(**(fields | changes))
        return cast(Target, twin)


def _as_learned(learned: object) -> dict[str, Mapping[str, Any]]:
    if isinstance(learned, Mapping) and all(isinstance(own, Mapping) for own in learned.values()):
        return dict(learned)
    raise CovaryError("learned must hold a table for each copula. Take it from a fitted Target.")


def places_named(names: Iterable[str], target: Target) -> Indices:
    """Find the inputs that some names stand for.

    Parameters
    ----------
    names : iterable of str
        Inputs, sections, or "*" for all the inputs.
    target : Target
        The model.

    Returns
    -------
    ndarray of int
        Each input's position, once.
    """
    listed = list(names)
    if THE_REST in listed:
        return np.arange(len(target.names))
    return positions(target._columns.named(listed), target.names)


def spare_name(name: str, target: Target) -> str:
    """A name for an extra stream of noise, which no input has.

    Parameters
    ----------
    name : str
        The name wanted.
    target : Target
        The model whose inputs' names are taken.

    Returns
    -------
    str
        `name`, with as many primes after it as it needs to be free.
    """
    while name in target.names:
        name += "'"
    return name
