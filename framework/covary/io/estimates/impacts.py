"""Which columns of a header give the size of one thing, such as a cost or a delay."""

from collections.abc import Sequence

import attrs

from covary.io.estimates.headings import COST, DELAY, Heading, Role, kind_in

# What a loan puts at stake.
EXPOSURES = ("exposure", "ead", "balance")
# The headings of an impact that is one number. Of several, the first here is taken.
_FIXED = {
    COST: ("cost", "financial", "loss", "impact", "amount", *EXPOSURES, "consequence"),
    DELAY: ("delay", "schedule", "time", "duration"),
}
_FIXED_WORDS = frozenset(
    {*_FIXED[COST], *_FIXED[DELAY], "estimate", "estimated", "value", "at", "default"}
)
# Beside a three-point estimate, a column with only such a heading is a score.
_SCORES = (("impact",), ("consequence",))
_FAMILY_WORDS = ("distribution", "dist", "family", "shape", "marginal")
_DEVIATIONS = ("sd", "std", "stdev", "stddev", "std dev", "standard deviation")


@attrs.frozen(eq=False)
class Impact:
    """The columns of one estimate. A fixed impact has only `middle`."""

    # Such as "cost". It is empty if the headings are only Min, Likely and Max.
    subject: str
    low: Heading | None = None
    middle: Heading | None = None
    high: Heading | None = None
    family: Heading | None = None
    deviation: Heading | None = None
    # Columns that say the same as one of those, so that neither can be chosen.
    rivals: tuple[Heading, ...] = ()

    @property
    def points(self) -> list[Heading]:
        return [point for point in (self.low, self.middle, self.high) if point is not None]

    @property
    def unit(self) -> str:
        return next((point.unit for point in self.points if point.unit), "")

    @property
    def kind(self) -> str | None:
        """Whether it is a cost or a delay, if its headings tell."""
        return kind_in(self.subject) if self.subject else kind_in(self.unit)

    @property
    def is_whole(self) -> bool:
        """Whether it has three points, or two and a column of families."""
        return bool(self.low and self.high and (self.middle or self.family))


def impacts_in(headings: Sequence[Heading], *, has_probability: bool) -> list[Impact]:
    """Those of a header, from left to right. Only a register may have fixed ones."""
    impacts = [impact for impact in ranges_in(headings) if impact.is_whole]
    if not impacts:  # As in "Low, Base cost, High".
        merged = _range_of("", [heading for heading in headings if heading.role], headings)
        subjects = {point.subject for point in merged.points}
        if merged.is_whole and len(subjects - {""}) == 1:
            impacts = [attrs.evolve(merged, subject=max(subjects))]
    if has_probability:
        if impacts:
            headings = [each for each in headings if each.unit or each.words not in _SCORES]
        taken = {impact.kind or COST for impact in impacts}
        impacts += [
            fixed for kind in _FIXED if kind not in taken for fixed in _fixed(kind, headings)
        ]
    return sorted(impacts, key=lambda impact: impact.points[0].column)


def ranges_in(headings: Sequence[Heading]) -> list[Impact]:
    """The points of each subject, whether or not they are enough for an estimate."""
    by_subject: dict[str, list[Heading]] = {}
    for heading in headings:
        if heading.role is not None:
            by_subject.setdefault(_subject_of(heading, headings), []).append(heading)
    return [_range_of(subject, points, headings) for subject, points in by_subject.items()]


def _subject_of(point: Heading, headings: Sequence[Heading]) -> str:
    """In "Min (£k), ..., Min (days), ..." only the units tell the two estimates apart."""
    if point.subject:
        return point.subject
    kinds = {kind_in(other.unit) for other in headings if other.role and not other.subject}
    return (kind_in(point.unit) or "") if kinds >= {COST, DELAY} else ""


def _range_of(subject: str, points: Sequence[Heading], headings: Sequence[Heading]) -> Impact:
    chosen: dict[Role | None, Heading] = {}
    rivals: list[Heading] = []
    ranked = sorted(points, key=lambda point: point.rank)
    if all(point.percentile for point in points if point.role == "middle"):
        ranked.sort(key=lambda point: point.percentile is None)  # P50 goes with P10, not with Min.
    for point in ranked:
        first = chosen.setdefault(point.role, point)
        if first is not point and first.rank == point.rank:
            rivals += [first, point]
    return Impact(
        subject,
        chosen.get("low"),
        chosen.get("middle"),
        chosen.get("high"),
        family=_beside(subject, _FAMILY_WORDS, headings),
        deviation=_beside(subject, _DEVIATIONS, headings),
        rivals=tuple(rivals),
    )


def _beside(subject: str, words: Sequence[str], headings: Sequence[Heading]) -> Heading | None:
    """The subject's own column, such as "cost distribution", or else one for all subjects."""
    for owner in (subject, ""):
        wanted = [set(f"{owner} {word}".split()) for word in words]
        for heading in headings:
            if set(heading.subject.split()) - {"type", "name"} in wanted:
                return heading
    return None


def _fixed(kind: str, headings: Sequence[Heading]) -> list[Impact]:
    """The one column that gives a fixed impact of this kind, if there is any."""
    order = [*_FIXED[DELAY], *_FIXED[COST]]

    def rank(heading: Heading) -> int:
        return min(order.index(word) for word in heading.words if word in order)

    candidates = [
        heading
        for heading in headings
        if set(heading.words) <= _FIXED_WORDS
        and set(heading.words) & set(order)
        and (kind_in(heading.subject, heading.unit) or COST) == kind
    ]
    if not candidates:
        return []
    # One with a unit is surely no score from 1 to 5.
    first, *others = sorted(candidates, key=lambda heading: (not heading.unit, rank(heading)))
    twins = [other for other in others if other.words == first.words and other.unit == first.unit]
    subject = order[rank(first)]
    rivals = (first, *twins) if twins else ()
    return [Impact(kind if (subject,) in _SCORES else subject, middle=first, rivals=rivals)]
