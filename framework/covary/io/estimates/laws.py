"""From the three points of one estimate to the text of its marginal."""

from collections import Counter

import attrs

from covary.base.errors import CovaryError, listing
from covary.base.notes import Note, NoteKind
from covary.base.text import format_call
from covary.io.cells.cell import is_blank_or_dash
from covary.io.contents.sheet import Sheet
from covary.io.estimates.families import BY_MOMENTS, PEAKED, as_family
from covary.io.estimates.headings import AVERAGES, Heading
from covary.io.estimates.impacts import Impact
from covary.io.estimates.multipliers import Multiplier
from covary.io.estimates.table import quoted
from covary.marginals.convert import marginal, numeric_marginal

# These say which end is good, and not which is low. For a saving, the best is the highest.
_JUDGEMENTS = ("optimistic", "best")
# A stated median may have been rounded, by up to this share of the range between the other points.
_ROUNDING = 0.01
# Ends below this, about a middle that is so many times greater still, look like shares of it.
_MOST_SHARE = 3
_CHOOSE = "To choose, give --family, or a setting or a column 'family'."


@attrs.frozen
class _Points:
    low: float
    middle: float | None
    high: float


@attrs.define(eq=False)
class Laws:
    """Reads one impact of a table, row by row, and remembers what it assumed."""

    sheet: Sheet
    impact: Impact
    # The user's choice for the rows that name no family.
    chosen: str | None
    multiplier: Multiplier | None
    _defaulted: int = 0
    _families: Counter[str] = attrs.field(factory=Counter)
    _only_middle: list[str] = attrs.field(factory=list)
    _by_moments: list[str] = attrs.field(factory=list)
    _middle_unused: list[str] = attrs.field(factory=list)
    _median_missed: list[str] = attrs.field(factory=list)
    _range_unused: list[str] = attrs.field(factory=list)

    def text(self, row: int, name: str) -> str | None:
        """The row's marginal, or None if this impact's cells are empty."""
        text = self._unscaled(row, name)
        if text is None or self.multiplier is None:
            return text
        return self.multiplier.applied(text, row, name)

    def _unscaled(self, row: int, name: str) -> str | None:
        impact = self.impact
        low = self._number(row, impact.low)
        middle = self._number(row, impact.middle)
        high = self._number(row, impact.high)
        stated = self.sheet.text(row, impact.family.column) if impact.family else ""
        is_empty = low is None and middle is None and high is None
        if "(" in stated:
            if not is_empty:
                raise CovaryError(
                    f"{stated} has its own parameters. Empty {quoted(impact.points)}, or write "
                    "only the family."
                )
            return _whole_law(stated)
        if is_empty:
            return None
        family = as_family(stated, ["constant"]) if stated else None
        if family == "constant" or (family is None and low is None and high is None):
            return self._constant(name, low, middle, high)
        deviation = self._number(row, impact.deviation) if family in BY_MOMENTS else None
        if family and deviation and middle is not None:
            self._by_moments.append(name)
            if low or high:
                self._range_unused.append(name)
            return format_call(family, mean=middle, sd=deviation)
        if low is None or high is None:
            raise self._lacking(impact.low if low is None else impact.high)
        points = self._in_order(low, middle, high)
        if points.low == points.high:
            return format_call("constant", low)
        if family is None:
            self._defaulted += 1
        family = family or self._default
        self._families[family] += 1
        return self._spread(name, family, points)

    @property
    def _levels(self) -> tuple[float | None, float | None, float | None]:
        """The percentile of each point. The ends and the mode have none."""
        points = (self.impact.low, self.impact.middle, self.impact.high)
        low, middle, high = (point.percentile if point else None for point in points)
        return low, middle, high

    @property
    def _default(self) -> str:
        return self.chosen or ("percentiles" if all(self._levels) else "pert")

    def _number(self, row: int, point: Heading | None) -> float | None:
        if point is None:
            return None
        if is_blank_or_dash(self.sheet._cell(row, point.column)):
            self.sheet.text(row, point.column)  # A dash has now been read.
            return None
        return self.sheet.number(row, point.column)

    def _lacking(self, point: Heading | None) -> CovaryError:
        title = point.text if point else "Most likely"
        return CovaryError(
            f"it has no number under '{title}'. Give all three points, or for a constant only "
            "the middle one. Two ends are enough for the family uniform."
        )

    def _constant(
        self, name: str, low: float | None, middle: float | None, high: float | None
    ) -> str:
        if middle is None:
            if low != high:
                raise self._lacking(self.impact.middle)
            return format_call("constant", low)
        if low is None and high is None and self.impact.low is not None:
            self._only_middle.append(name)
        # Zeros only fill the cells up.
        if {low, high} - {None, 0, middle}:
            self._range_unused.append(name)
        return format_call("constant", middle)

    def _in_order(self, low: float, middle: float | None, high: float) -> _Points:
        if low > high and self.impact.points[0].phrase in _JUDGEMENTS:
            low, high = high, low
        values = [value for value in (low, middle, high) if value is not None]
        if values != sorted(values):
            stated = f"{quoted(self.impact.points)} are {listing([f'{x:g}' for x in values])}."
            if middle is not None and -1 < low <= 0 <= high < _MOST_SHARE < middle / _MOST_SHARE:
                raise CovaryError(f"{stated} Give the ends as amounts, and not as percentages.")
            raise CovaryError(
                f"{stated} Put them in rising order, with a saving as a negative number."
            )
        return _Points(low, middle, high)

    def _spread(self, name: str, family: str, points: _Points) -> str:
        low_level, middle_level, high_level = self._levels
        outer = {
            f"p{low_level:g}" if low_level else "low": points.low,
            f"p{high_level:g}" if high_level else "high": points.high,
        }
        if family in PEAKED:
            return self._peaked(family, points, outer)
        if family != "uniform" and not (low_level and high_level):
            raise CovaryError(
                f"{family} is set by percentiles, and {quoted(self.impact.points)} give ends. "
                "Head the columns P10, P50 and P90, or use pert, triangular or uniform."
            )
        if family == "percentiles" and points.middle is not None and middle_level:
            low, high = outer
            outer = {low: points.low, "p50": points.middle, high: points.high}
            return format_call(family, **outer)
        text = format_call(family, **outer)
        if points.middle is not None and not middle_level:
            self._middle_unused.append(name)
        elif points.middle is not None:
            miss = abs(float(marginal(text).ppf(0.5)) - points.middle)
            if miss > _ROUNDING * (points.high - points.low):
                self._median_missed.append(name)
        return text

    def _peaked(self, family: str, points: _Points, outer: dict[str, float]) -> str:
        low_level, middle_level, high_level = self._levels
        if points.middle is None:
            raise self._lacking(self.impact.middle)
        if not any(self._levels):
            return format_call(family, points.low, points.middle, points.high)
        if low_level and high_level and not middle_level:
            low, high = outer
            return format_call(
                family, **{low: points.low, "mode": points.middle, high: points.high}
            )
        levels = (low_level or 0, middle_level, high_level or 100)
        return _peaked_through(family, levels, (points.low, points.middle, points.high))

    def notes(self, place: str) -> list[Note]:
        """What was assumed. `place` says which table this is, as in " in the sheet Costs"."""
        notes = self.multiplier.notes(place) if self.multiplier else []
        if self._families:
            notes.append(Note(self._reading(place), self._kind_of_reading()))
        lists: list[tuple[list[str], str, NoteKind]] = [
            (self._only_middle, "These have one figure, so they are constants: {}.", "info"),
            (self._by_moments, "These have a deviation, so the middle is their mean: {}.", "info"),
            (self._middle_unused, "The family of these leaves their middle point out: {}.", "info"),
            (
                self._range_unused,
                "The family of these leaves their low and high points out: {}. To use those, "
                "make it pert or triangular.",
                "warning",
            ),
            (
                self._median_missed,
                "The family of these meets their outer points, and misses their median: {}. "
                "To meet all three, use the family 'percentiles'.",
                "warning",
            ),
        ]
        return notes + [
            Note(text.format(listing(names)), kind) for names, text, kind in lists if names
        ]

    def _kind_of_reading(self) -> NoteKind:
        middle = self.impact.middle
        is_peaked = any(family in self._families for family in PEAKED)
        return "warning" if middle and middle.phrase == "mean" and is_peaked else "info"

    def _reading(self, place: str) -> str:
        impact = self.impact
        meanings = zip(
            (impact.low, impact.middle, impact.high),
            ("the least possible value", "the most likely", "the greatest"),
            strict=True,
        )
        said = [
            f"the {point.percentile:g}% point" if point.percentile else meaning
            for point, meaning in meanings
            if point is not None
        ]
        text = f"{quoted(impact.points)}{place} were read as {', '.join(said[:-1])} and {said[-1]}."
        if impact.middle and impact.middle.phrase in AVERAGES:
            text += f" So '{impact.middle.text}' need not be the mean of the rows."
        if not self._defaulted:
            return text
        count = f"{self._defaulted:,} of them" if impact.family else "them"
        if self.chosen:
            return f"{text} The family {self.chosen} was chosen for {count}."
        return f"{text} The family {self._default} was assumed for {count}. {_CHOOSE}"


def _whole_law(text: str) -> str:
    """Text such as gamma(2), once it is known to be a law of numbers."""
    try:
        numeric_marginal(text)
    except CovaryError as error:
        raise CovaryError(f"{error} A formula goes in a column 'formula'.") from None
    return text


def _peaked_through(
    family: str, levels: tuple[float, float | None, float], values: tuple[float, float, float]
) -> str:
    """The member of a family with these values at these percentiles. A level of None is the mode.

    The mode's share of the range sets the shape, and so how far along the middle value lies.
    """
    from scipy.optimize import brentq

    low, middle, high = values
    chances = [(level or 0) / 100 for level in levels]

    def standard_points(share: float) -> list[float]:
        first, second, third = marginal(format_call(family, 0, share, 1)).ppf(chances).tolist()
        return [first, second if levels[1] else share, third]

    def excess(share: float) -> float:
        first, second, third = standard_points(share)
        return (second - first) / (third - first) - (middle - low) / (high - low)

    if excess(0) > 0 or excess(1) < 0:
        raise CovaryError(
            f"{low:g}, {middle:g} and {high:g} are more skewed than any {family} distribution. "
            "Give three percentiles the family 'percentiles', or give the most likely value."
        )
    share = float(brentq(excess, 0, 1))
    first, _, third = standard_points(share)
    width = (high - low) / (third - first)
    start = low - first * width
    return format_call(family, start, start + share * width, start + width)
