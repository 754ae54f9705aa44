"""What a report says to its reader, whether as a page or as a workbook."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from covary.account.report import Report
from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.figures import percent, shown
from covary.marginals.base import Marginal
from covary.marginals.labels import Labels, discrete
from covary.marginals.tables import table
from covary.plots.plottable import Plottable

PERCENTILES = (5, 10, 50, 80, 90, 95, 99)
# The percentiles of an assumption.
LEVELS = (0.1, 0.5, 0.9, 0.99)

# An input is a risk event if it is 0 with at least this chance, and is never on the other side.
_LEAST_CHANCE_OF_NONE = 0.01
_MOST_LABELS = 6
_ROWS_HASHED_AT_ONCE = 2**16

_PROMISES = {
    "iid": "independent rows",
    "marginals": "exact marginals",
    "stratified": "stratified values",
    "moments": "exact means and covariance",
}


class Verdict(NamedTuple):
    sentence: str
    needs_attention: bool


def verdict_of(report: Report) -> Verdict:
    """Whether the reader got what was asked, in one sentence."""
    warnings = sum(note.kind == "warning" for note in report.notes)
    but = f", but {warnings:,} warning{'s need' if warnings > 1 else ' needs'} reading" * bool(
        warnings
    )
    if report.measure == "matrix":
        if report.status == "exact":
            return Verdict(f"The matrix was already valid{but}.", bool(warnings))
        return Verdict(f"The matrix was repaired, and moved by up to {report.error:.3g}.", True)
    if report.contradicted:
        return Verdict("These rows fail their check, so do not rely on them.", True)
    if report.status == "approximated":
        by = f", by up to {report.error:.3g}" if report.error > report.tolerance else ""
        return Verdict(f"The stated correlations are missed{by}, for the reasons below.", True)
    if report.status == "unverified":
        return Verdict("It could not be confirmed that the stated correlations are met.", True)
    if report._requested._stated_count() or report.lags:
        return Verdict(f"Every stated correlation is met{but}.", bool(warnings))
    return Verdict(f"The inputs are drawn as stated, with no correlation{but}.", bool(warnings))


class OutputFigures(NamedTuple):
    name: str
    formula: str
    # Such as "mean", "sd" and "p80". For labels, each one's share.
    figures: Mapping[str, float]
    # The rows at hand, which may be only the first of the run. None for labels.
    values: Array | None


def outputs_of(report: Report, sample: Plottable | None) -> list[OutputFigures]:
    """The command line's figures for its whole run, or else those of these rows."""
    own = [name for name in report.outputs if sample is not None and name in sample.names]
    summary = report.details.get("summary") or (sample.summary() if sample and own else {})
    outputs = []
    for name, figures in summary.items():
        has_values = sample is not None and name in own and name not in sample.labels
        values = np.asarray(sample[name]) if sample is not None and has_values else None
        plain = {key: math.nan if value is None else value for key, value in figures.items()}
        outputs.append(OutputFigures(name, report.outputs.get(name, ""), plain, values))
    return outputs


class Assumption(NamedTuple):
    """An input with its law's figures, or a derived column with its rows'. NaN is for none."""

    name: str
    section: str
    text: str
    # The mean, and then the quantiles at LEVELS.
    figures: tuple[float, ...] = (math.nan,) * (1 + len(LEVELS))
    # For a risk event, whose quantiles are then those of its size if it occurs.
    chance: float = math.nan
    # For labels, their shares in words.
    shares: str = ""

    @property
    def cells(self) -> list[str]:
        spread = self.figures[3] - self.figures[1]
        if math.isnan(self.chance):
            return shown(self.figures, spread)
        # A rare event's mean is far smaller than its size.
        mean = shown(self.figures[:1], abs(self.figures[0]))
        return [*mean, *shown(self.figures[1:], spread)]


def assumptions_of(report: Report, sample: Plottable | None, most: int) -> list[Assumption]:
    laws = {} if sample is None else sample._marginals
    homes = {name: section for section, members in report.sections.items() for name in members}
    known: dict[int, Assumption] = {}
    assumptions = []
    for name, text in zip(report.names[:most], report.marginals, strict=False):
        law = laws.get(name)
        if id(law) not in known:
            known[id(law)] = Assumption("", "", "") if law is None else _assumption(law)
        assumptions.append(
            known[id(law)]._replace(name=name, section=homes.get(name, ""), text=text)
        )
    drawn = set(sample.names if sample is not None and len(sample) else ())
    for name, formula in list(report.derived.items())[: most - len(assumptions)]:
        own = Assumption("", "", "")
        if sample is not None and name in drawn:
            own = _assumption(_law_of_rows(np.asarray(sample[name]), sample.labels.get(name)))
        assumptions.append(own._replace(name=name, section=homes.get(name, ""), text=formula))
    return assumptions


def _law_of_rows(values: Array, labels: Labels | None) -> Marginal:
    if labels:
        return discrete(labels, np.bincount(values.astype(np.intp), minlength=len(labels)))
    return table(*np.unique(values, return_counts=True))


def _assumption(law: Marginal) -> Assumption:
    if law.labels:
        shares = law.pdf(np.arange(len(law.labels)))
        words = [
            f"{law.labels[k]} {percent(shares[k])}" for k in np.argsort(-shares, kind="stable")
        ]
        more = ", …" * (len(words) > _MOST_LABELS)
        return Assumption("", "", "", shares=", ".join(words[:_MOST_LABELS]) + more)
    try:
        mean = law.mean()
    except CovaryError:
        mean = math.nan
    below, above = float(law.cdf(np.nextafter(0, -1))), float(law.sf(0))
    chance = below + above
    if (below and above) or not 0 < chance <= 1 - _LEAST_CHANCE_OF_NONE:
        return Assumption("", "", "", (mean, *law.ppf(LEVELS).tolist()))
    if law.ppf(1.0) == 1 == law.isf(chance * 0.999):
        # It only says whether something occurs.
        return Assumption("", "", "", chance=chance)
    sizes = law.isf(chance * (1 - floats(LEVELS))) if above else law.ppf(chance * floats(LEVELS))
    return Assumption("", "", "", (mean, *sizes.tolist()), chance)


def hash_of_rows(tables: Iterable[Array]) -> str:
    digest = hashlib.sha256()
    for own in tables:
        add_rows(digest, own)
    return digest.hexdigest()


def add_rows(digest: "hashlib._Hash", table: Array) -> None:
    """Hash the values row after row, as little-endian doubles."""
    for start in range(0, len(table), _ROWS_HASHED_AT_ONCE):
        digest.update(table[start : start + _ROWS_HASHED_AT_ONCE].astype("<f8").tobytes())


def record_of(report: Report, sample: Plottable | None) -> list[tuple[str, str]]:
    """All that repeats the run, and shows that it was repeated."""
    details = report.details
    digest = details.get("rows_sha256")
    if digest is None and sample is not None and len(sample) == report.rows:
        digest = hash_of_rows([sample.values])
    options = [
        (f"Options of {step}", ", ".join(f"{key}={value}" for key, value in own.items()))
        for step, own in report.options.items()
    ]
    promises = [words for promise, words in _PROMISES.items() if promise in report.promises]
    record = [
        ("Command", details.get("command")),
        *((f"SHA-256 of {file}", own) for file, own in details.get("files", {}).items()),
        ("Pipeline", report.pipeline),
        *options,
        ("It promises", ", ".join(promises)),
        ("Seed", report.seed),
        ("Rows", None if report.rows is None else f"{report.rows:,}"),
        ("SHA-256 of the rows", digest),
        ("Versions", ", ".join(f"{name} {version}" for name, version in report.versions.items())),
    ]
    return [(title, str(value)) for title, value in record if value not in (None, "")]
