"""The column `probability`, which makes an input a risk that may not occur."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs

from covary.base.errors import CovaryError
from covary.base.text import Call, format_value, parse_marginal
from covary.io.contents.sheet import Sheet
from covary.marginals.base import Marginal
from covary.marginals.convert import marginal


@attrs.frozen(eq=False, slots=False)
class Chances:
    """The probabilities in these rows of a table."""

    sheet: Sheet
    rows: Sequence[int]
    # Another column of shares may be read in the same way, and has its own name in messages.
    column: str | int = "probability"
    noun: str = "probability"

    def at(self, row: int) -> float:
        """The probability that the row's input occurs. It is 1 where none is stated."""
        chance = self.sheet.number(row, self.column)
        if chance is None:
            return 1.0
        text = self.sheet.peek(row, self.column)
        if self._is_in_percent and "%" not in text:
            if chance != 0 and not self._counts_to_100:
                raise CovaryError(
                    f"under a heading with %, the {self.noun} {text} may mean {chance:g}% or "
                    f"{100 * chance:g}%. Write each with its own sign, as in {chance:g}%."
                )
            chance /= 100
        if not 0 <= chance <= 1:
            raise CovaryError(f"its {self.noun} is {text}, outside [0, 1]. Write 30% or 0.3.")
        return chance

    @cached_property
    def _is_in_percent(self) -> bool:
        return "%" in self.sheet.peek(self.sheet.header, self.column)

    @cached_property
    def _counts_to_100(self) -> bool:
        """A sheet stores 10% as 0.1, so only a number above 1 shows that it counts to 100."""
        rows = [row for row in self.rows if "%" not in self.sheet.peek(row, self.column)]
        return any((self.sheet.number(row, self.column) or 0) > 1 for row in rows)


def occurring(law: Marginal | str, text: str, chance: float) -> Marginal | str:
    """The law with that chance, and otherwise 0. `text` is its cell under `distribution`."""
    if chance == 1:
        return law
    if isinstance(law, str):
        return f"bernoulli({format_value(chance)}) * ({law.removeprefix('=')})"
    if law.labels is not None:
        raise CovaryError("labels have no probability. Empty that cell.")
    try:
        call = parse_marginal(law.text or text)
    except CovaryError:  # It is arithmetic on a law.
        call = None
    if isinstance(call, Call) and call.name.lower() in ("event", "bernoulli"):
        parameters = [*call.arguments, *call.options.values()]
        numbers = [value for value in parameters if isinstance(value, int | float)]
        if not any(math.isclose(number, chance) for number in numbers):
            raise CovaryError(f"{text} has its own probability, not {chance:g}. Keep one.")
        return law
    return marginal(f"event({format_value(chance)}, {(law.text or text).removeprefix('=')})")
