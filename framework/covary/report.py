"""The account of a result: what was asked, what was delivered, and why they differ."""

import html
import json
import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from covary.errors import CovaryError
from covary.measures import sample_correlation, sampling_error
from covary.notes import Note, pair_name
from covary.numeric import Array, read_only

Status = Literal["exact", "approximated", "unverified"]

FORMAT_VERSION = 1
_MOST_PAIRS = 10


class Lag(NamedTuple):
    requested: Array
    expected: Array | None


class PairRow(NamedTuple):
    name: str
    requested: float
    expected: float
    achieved: float
    sampling_error: float


def _frozen(values: Any) -> Array | None:
    return None if values is None else read_only(np.asarray(values, dtype=np.float64))


@attrs.frozen(eq=False, slots=False, repr=False, kw_only=True)
class Report:
    """Matrices follow `names`, and are in the requested `measure` unless they say otherwise."""

    names: tuple[str, ...]
    measure: str
    # NaN marks a blank.
    requested: Array = attrs.field(converter=_frozen)
    # The correlation of the law that was sampled, or None if a step did not say.
    expected: Array | None = attrs.field(converter=_frozen)
    # The copula's own matrix, if there is one.
    gaussian: Array | None = attrs.field(default=None, converter=_frozen)
    status: Status
    tolerance: float
    notes: tuple[Note, ...] = ()
    lags: Mapping[int, Lag] = attrs.field(factory=dict)
    details: Mapping[str, Any] = attrs.field(factory=dict)
    pipeline: str = ""
    promises: frozenset[str] = frozenset()
    marginals: tuple[str, ...] = ()
    seed: int | tuple[int, ...] | None = None
    rows: int | None = None
    versions: Mapping[str, str] = attrs.field(factory=dict)
    # Each is a matrix, or a function that computes it on first use.
    _achieved: Array | Callable[[], Array] | None = None
    _sampling_error: Array | Callable[[], Array] | None = None

    def _of_rows(self, values: Array) -> "Report":
        return attrs.evolve(
            self,
            rows=len(values),
            achieved=partial(sample_correlation, values, self.measure),
            sampling_error=partial(sampling_error, values, self.measure),
        )

    @cached_property
    def achieved(self) -> Array | None:
        """The correlation of the rows themselves, or None before any are drawn."""
        return _frozen(self._achieved() if callable(self._achieved) else self._achieved)

    @cached_property
    def sampling_error(self) -> Array | None:
        """The standard error that `achieved` would have if the rows were independent."""
        return _frozen(
            self._sampling_error() if callable(self._sampling_error) else self._sampling_error
        )

    @property
    def error(self) -> float:
        """The largest gap between a stated correlation and the expected one; NaN if unknown."""
        tables = [Lag(self.requested, self.expected), *self.lags.values()]
        if any(table.expected is None for table in tables):
            return float("nan")
        return max(float(np.nan_to_num(np.abs(b - a)).max()) for a, b in tables if b is not None)

    def worst_pairs(self, most: int = _MOST_PAIRS, *, with_rows: bool = True) -> list[PairRow]:
        """The stated pairs, by the gap in `expected` and then by the gap in `achieved`."""
        ranked = []
        for lag, (requested, known) in {0: Lag(self.requested, self.expected), **self.lags}.items():
            unknown = np.full(requested.shape, np.nan)
            drawn = self.achieved if with_rows and not lag else None
            errors = None if drawn is None else self.sampling_error
            expected, achieved, error = (
                unknown if t is None else t for t in (known, drawn, errors)
            )
            i, j = np.nonzero(~np.isnan(requested) if lag else np.triu(~np.isnan(requested), 1))
            gap, noise = (np.nan_to_num(np.abs(t - requested)[i, j]) for t in (expected, achieved))
            gap[gap <= self.tolerance] = 0
            for k in np.lexsort((-noise, -gap))[:most]:
                name = pair_name(self.names[i[k]], self.names[j[k]]) + f" at lag {lag}" * bool(lag)
                entries = (float(t[i[k], j[k]]) for t in (requested, expected, achieved, error))
                ranked.append((-gap[k], -noise[k], PairRow(name, *entries)))
        return [row for *_, row in sorted(ranked, key=lambda item: item[:2])[:most]]

    @property
    def headline(self) -> str:
        facts = [f"{len(self.names):,} input{'s' * (len(self.names) != 1)}", self.measure]
        facts += [f"{self.rows:,} rows"] if self.rows is not None else []
        facts += [f"pipeline {self.pipeline}"] * bool(self.pipeline)
        facts += [f"seed {self.seed}"] * (self.seed is not None)
        verdict = {
            "exact": f"exact (within {self.tolerance:.2g})",
            "approximated": f"approximated (off by up to {self.error:.3g})",
            "unverified": "unverified",
        }
        return f"{verdict[self.status]}: {', '.join(facts)}"

    def _table(self) -> list[list[str]]:
        rows = self.worst_pairs()
        width = 3 if self.achieved is None else 4 + ("iid" in self.promises)
        cells = [[r.name, *("" if np.isnan(x) else f"{x:.6f}" for x in r[1:])] for r in rows]
        return [
            row[:width] for row in [["pair", *PairRow._fields[1:4], "std error"], *cells] if rows
        ]

    def __repr__(self) -> str:
        table, lines = self._table(), [self.headline]
        width = max((len(row[0]) for row in table), default=0)
        lines += [f"  {row[0]:<{width}}" + "".join(f"{x:>11}" for x in row[1:]) for row in table]
        stated = np.count_nonzero(np.triu(~np.isnan(self.requested), 1))
        if stated > _MOST_PAIRS:
            lines.append(f"  (the worst {_MOST_PAIRS} of {stated:,} stated pairs)")
        return "\n".join(lines + [f"- {note}" for note in self.notes])

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for place, row in enumerate(self._table())
            for tag in ["td" if place else "th"]
        )
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<p><b>{html.escape(self.headline)}</b></p><table>{rows}</table><ul>{notes}</ul>"

    def to_dict(self) -> dict[str, Any]:
        """Plain data that JSON can hold, with null for blanks."""
        facts = {field.alias: getattr(self, str(field.alias)) for field in attrs.fields(Report)}
        facts["notes"] = [{"kind": note.kind, "text": str(note)} for note in self.notes]
        facts["lags"] = {lag: table._asdict() for lag, table in self.lags.items()}
        plain: dict[str, Any] = _plain({"version": FORMAT_VERSION, **facts})
        return plain

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Report":
        """The report that `to_dict`, or a JSON report, holds."""
        if not isinstance(stored, Mapping) or stored.get("version") != FORMAT_VERSION:
            raise CovaryError(
                f"this is not a report of format version {FORMAT_VERSION}. "
                "If a newer covary wrote it, upgrade."
            )
        try:
            facts = {field.alias: stored[field.alias] for field in attrs.fields(cls)}
            facts |= {key: tuple(facts[key]) for key in ("names", "marginals")}
            facts["notes"] = tuple(Note(note["text"], note["kind"]) for note in facts["notes"])
            facts["promises"] = frozenset(facts["promises"])
            facts["seed"] = tuple(seed) if isinstance(seed := facts["seed"], list) else seed
            facts["lags"] = {
                int(lag): Lag(np.array(table["requested"], float), _frozen(table["expected"]))
                for lag, table in facts["lags"].items()
            }
            return cls(**facts)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise CovaryError(f"the report is damaged ({type(error).__name__}: {error}).") from None

    def to_json(self) -> str:
        fields = (
            f"{json.dumps(key)}: {json.dumps(value)}" for key, value in self.to_dict().items()
        )
        return "{\n " + ",\n ".join(fields) + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .html or .txt file. `Sample.save_report` adds plots of the rows."""
        from covary.io.reports import save_report

        save_report(self, None, path)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | frozenset):
        return [_plain(item) for item in (sorted(value) if isinstance(value, frozenset) else value)]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else repr(value)
