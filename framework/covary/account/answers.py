"""The answers that an analysis leaves in a report's details, as plain data."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import attrs

# Printed sentences are wrapped to this width.
_WIDTH = 100


def _number(value: float | None) -> float:
    # JSON holds NaN as null.
    return math.nan if value is None else float(value)


@attrs.frozen
class Bar:
    name: str
    value: float = attrs.field(converter=_number)
    low: float = attrs.field(converter=_number)
    high: float = attrs.field(converter=_number)
    # The three figures as they are read.
    text: str


@attrs.frozen
class Answer:
    question: str
    sentences: Sequence[str]
    bars: Sequence[Bar] = ()
    are_shares: bool = False

    def as_text(self) -> str:
        width = max((len(bar.name) for bar in self.bars), default=0)
        lines = [f"  {bar.name.ljust(width)}  {bar.text}" for bar in self.bars]
        sentences = [textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in self.sentences]
        return "\n".join([self.question, *sentences, *lines])


def answers_in(details: Any) -> list[Answer]:
    return [
        Answer(**{**own, "bars": [Bar(**bar) for bar in own["bars"]]})
        for own in details.get("findings", ())
    ]
