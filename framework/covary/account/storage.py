"""A report's fields as the plain data that JSON holds, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from covary.account.pairs import Lag, frozen
from covary.base.arrays import floats
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.matrix import stored as forms

FORMAT_VERSION = 2
# The fields that are stored, in their order.
STORED_FIELDS = (
    "names",
    "measure",
    "requested",
    "expected",
    "gaussian",
    "status",
    "tolerance",
    "notes",
    "lags",
    "details",
    "pipeline",
    "promises",
    "marginals",
    "seed",
    "rows",
    "versions",
    "verdict",
    "options",
    "sections",
    "derived",
    "outputs",
    "achieved",
    "sampling_error",
    "structures",
)
# A matrix that is kept under "structures" is read from there, and may be null in its own place.
MATRICES = ("requested", "expected", "gaussian", "achieved", "sampling_error")
PLAIN_FIELDS = tuple(name for name in STORED_FIELDS if name not in (*MATRICES, "structures"))
# Format 1 does not require these. They are written only if they are set.
_OPTIONAL_FIELDS = ("verdict", "options", "sections", "derived", "outputs", "structures")
# A report that has none of these is written in format 1, which every release reads.
_NEW_IN_FORMAT_2 = ("sections", "derived", "outputs", "structures")


def to_stored(fields: Mapping[str, Any]) -> dict[str, Any]:
    version = 2 if any(fields[name] for name in _NEW_IN_FORMAT_2) else 1
    stored = {"version": version, **{name: fields[name] for name in STORED_FIELDS}}
    structures = {name: each for name, each in fields["structures"].items() if each is not None}
    stored["structures"] = {name: forms.to_stored(each) for name, each in structures.items()}
    for name in _OPTIONAL_FIELDS:
        if not stored[name]:
            del stored[name]
    stored["notes"] = [{"kind": note.kind, "text": str(note)} for note in fields["notes"]]
    stored["lags"] = {lag: _stored_lag(matrices) for lag, matrices in fields["lags"].items()}
    return {name: _plain(value) for name, value in stored.items()}


def from_stored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that were stored. Damage shows as the built-in error of the step that meets it."""
    names = [name for name in STORED_FIELDS if name in stored or name not in _OPTIONAL_FIELDS]
    fields = {name: stored[name] for name in names}
    for name, structure in fields.pop("structures", {}).items():
        fields[name] = forms.from_stored(structure)
    fields["names"] = tuple(stored["names"])
    fields["marginals"] = tuple(stored["marginals"])
    fields["promises"] = frozenset(stored["promises"])
    fields["notes"] = tuple(Note(note["text"], note["kind"]) for note in stored["notes"])
    fields["lags"] = {int(lag): _lag_from(matrices) for lag, matrices in stored["lags"].items()}
    fields["sections"] = {name: tuple(each) for name, each in stored.get("sections", {}).items()}
    if isinstance(stored["seed"], list):
        fields["seed"] = tuple(stored["seed"])
    return fields


def check_version(stored: object) -> None:
    if not isinstance(stored, Mapping) or stored.get("version") not in (1, FORMAT_VERSION):
        raise CovaryError(
            f"this is not a report of format version 1 or {FORMAT_VERSION}. "
            "If a newer covary wrote it, upgrade."
        )


def _stored_lag(matrices: Lag) -> dict[str, Any]:
    stored = matrices._asdict()
    if matrices.achieved is not None:
        stored["achieved"] = matrices.achieved
    return stored


def _lag_from(stored: Mapping[str, Any]) -> Lag:
    matrices = Lag(floats(stored["requested"]), frozen(stored["expected"]))
    return matrices.with_achieved(frozen(stored.get("achieved")))


def _plain(value: Any) -> Any:
    """The value in JSON's own types. It has no NaN, so that becomes null."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        cells = value.astype(object)
        cells[~np.isfinite(value)] = None
        return cells.tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind == "i":
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return repr(value)
