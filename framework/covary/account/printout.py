"""A report as it is printed, in a terminal or a notebook."""

import html
import math
from collections.abc import Sequence

import attrs

from covary.account.pairs import PairRow

# Room for a signed figure with six decimals, and a gap before it.
_COLUMN_WIDTH = 11


@attrs.frozen(kw_only=True)
class Printout:
    headline: str
    # The first so many of these name the columns that a PairRow fills.
    headings: Sequence[str]
    pairs: Sequence[PairRow]
    # How many pairs were stated, if that is more than are shown.
    out_of: int | None
    # Whether a row may stand for all the pairs of two sections.
    is_by_section: bool
    findings: Sequence[str]
    notes: Sequence[str]
    # These come last, where a terminal leaves them in sight.
    warnings: Sequence[str]

    def as_text(self) -> str:
        table = self._table()
        width = max((len(row[0]) for row in table), default=0)
        lines = [self.headline]
        for name, *figures in table:
            cells = "".join(figure.rjust(_COLUMN_WIDTH) for figure in figures)
            lines.append(f"  {name.ljust(width)}{cells}")
        if self.out_of is not None and self.is_by_section:
            lines.append(
                f"  (the worst of {self.out_of:,} stated pairs; one for each two sections)"
            )
        elif self.out_of is not None:
            lines.append(f"  (the worst {len(self.pairs)} of {self.out_of:,} stated pairs)")
        lines += self.findings
        lines += [f"- {note}" for note in self.notes]
        lines += [f"warning: {text}" for text in self.warnings]
        return "\n".join(lines)

    def as_html(self) -> str:
        rows = ""
        for place, row in enumerate(self._table()):
            rows += f"<tr>{_tagged('td' if place else 'th', row)}</tr>"
        items = [*self.notes, *(f"warning: {text}" for text in self.warnings)]
        return (
            f"<p>{_tagged('b', [self.headline])}</p><table>{rows}</table>"
            f"{_tagged('p', [' '.join(self.findings)])}<ul>{_tagged('li', items)}</ul>"
        )

    def _table(self) -> list[Sequence[str]]:
        """The headings and then the pairs, or nothing if there are no pairs."""
        if not self.pairs:
            return []
        table = [self.headings]
        for name, *figures in self.pairs:
            cells = [name, *("" if math.isnan(x) else f"{x:.6f}" for x in figures)]
            table.append(cells[: len(self.headings)])
        return table


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
