"""Model files in TOML."""

import re
import tomllib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import attrs

from covary.base import formats
from covary.base.errors import CovaryError, located, suggestion
from covary.base.files import write_text
from covary.base.input_file import File
from covary.base.notes import Note
from covary.base.registry import STEP_KINDS, registry
from covary.io.cells.opening import may_be_text
from covary.io.format import CONTROL_NAMES, Format, Model
from covary.io.formats.toml_text import FORMAT_VERSION, model_text
from covary.matrix.factors import Factors, loadings_table
from covary.matrix.names import clean_name
from covary.matrix.square import as_square
from covary.model.target import Target

# In TOML, these belong to the table above them if they do not come first.
_PLAIN_KEYS = ("version", "measure", "unstated", "correlation")
# So do these, but in format 1 they were free for inputs.
_KEYS_OF_A_RUN = ("pipeline", "rows", "seed")
_TABLES = ("inputs", "repair", "lags", "sections", "outputs", "factors", "missing", "learned")
_KEYS = (*_PLAIN_KEYS, *_KEYS_OF_A_RUN, "notes", *_TABLES)
_KEYS_OF_FACTORS = ("loadings", "correlation", "names")
_VERSIONS = ("1", "1.0", "2", "2.0")
# A model under another name is known by its heading [inputs], within this many bytes.
_START = 100_000


@attrs.frozen(eq=False)
class _TomlModel(Model):
    """A model with its text, so that an error can name the line of an input."""

    text: str = attrs.field(kw_only=True)

    def _line_of(self, name: str) -> int | None:
        key = re.escape(clean_name(name))
        found = re.search(rf"""(?m)^[ \t]*["']?{key}["']?[ \t]*=""", self.text)
        if found is None:
            return None
        return self.text.count("\n", 0, found.start()) + 1


class Toml(Format):
    suffixes = (".toml",)

    def recognises(self, file: File) -> bool:
        return is_toml(file)

    def read_model(self, file: File) -> Model:
        stored = _parsed(file.text)
        _check(stored)
        from_folder = partial(_with_full_path, file.path.parent)
        lags = {_lag(key): from_folder(spec) for key, spec in stored["lags"].items()}
        with located("[repair]"):
            controls = _known(stored["repair"], CONTROL_NAMES)
        for key in controls.keys() - {"min_eigenvalue"}:
            controls[key] = from_folder(controls[key])
        notes = [*_notes(stored), *_notes_on_run_keys(stored)]
        for lag, spec in lags.items():
            if isinstance(spec, str):
                with located(f"lag {lag}"):
                    square = as_square(formats.read_matrix(spec))
                lags[lag] = square
                notes += square.notes
        return _TomlModel(
            stored["inputs"],
            _correlation(stored, file.path.parent),
            stored.get("measure"),
            unstated=stored.get("unstated"),
            lags=lags,
            notes=notes,
            controls=controls,
            sections=stored["sections"],
            outputs=stored["outputs"],
            pipeline=stored.get("pipeline"),
            rows=stored.get("rows"),
            seed=stored.get("seed"),
            learned=stored["learned"],
            missing=stored["missing"],
            text=file.text,
        )

    def write_model(self, target: Target, file: BinaryIO) -> None:
        write_text(model_text(target), file)


def is_toml(file: File) -> bool:
    if not may_be_text(file):
        return False
    return file.path.suffix.lower() == ".toml" or b"[inputs]" in file.content[:_START]


def _parsed(text: str) -> dict[str, Any]:
    # Text that is pasted from a page may have no-break spaces round its equals signs.
    text = re.sub(r"(?<==)\xa0|\xa0(?==)", " ", text)
    try:
        stored = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise CovaryError(
            f"it is not valid TOML: {error}. Put text in straight quotes, write decimals with a "
            "point, and write paths with /."
        ) from None
    empty_tables: dict[str, Any] = {key: {} for key in _TABLES}
    return empty_tables | _known(stored, _KEYS)


def _known(table: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """The table with its keys in lower case, once each is known to be one of `keys`."""
    folded = {key.strip().lower(): value for key, value in table.items()}
    for key in folded:
        if key not in keys:
            raise CovaryError(f"there is no setting '{key}'. {suggestion(key, keys)}")
    if len(folded) < len(table):
        raise CovaryError("a setting appears twice, in different letter case. Keep one.")
    return folded


def _check(stored: dict[str, Any]) -> None:
    if str(stored.get("version", FORMAT_VERSION)) not in _VERSIONS:
        raise CovaryError(
            f"it has version {stored['version']!r}, and this covary reads versions 1 to "
            f"{FORMAT_VERSION}. Upgrade covary."
        )
    for key in _TABLES:
        if not isinstance(stored[key], dict):
            raise CovaryError(f"{key} must be a table, headed [{key}].")
    for name, spec in stored["inputs"].items():
        _check_input(name, spec)
    for table in ("sections", "outputs", "lags"):
        for name, spec in stored[table].items():
            if name.lower() in (*_PLAIN_KEYS, *_KEYS_OF_A_RUN) and _is_setting(name, spec):
                raise CovaryError(f"'{name}' stands under [{table}]. Move it above every table.")
    if not isinstance(stored.get("pipeline", ""), str | list | dict):
        raise CovaryError('pipeline must be text, as in pipeline = "sobol | norta".')


def _is_setting(name: str, spec: object) -> bool:
    """Whether the value suits the setting of this name, and so is no formula and no section."""
    if name.lower() != "pipeline":
        return isinstance(spec, int | float)
    first_word = re.match(r"[\w-]+", spec) if isinstance(spec, str) else None
    return first_word is not None and (":" in str(spec) or registry.has(first_word[0], STEP_KINDS))


def _notes_on_run_keys(stored: dict[str, Any]) -> list[Note]:
    """Refuse a setting that has slipped under [inputs], or say so where it may be an input."""
    notes = []
    for name, spec in stored["inputs"].items():
        if name.lower() not in _KEYS_OF_A_RUN or not _is_setting(name, spec):
            continue
        text = f"'{name}' stands under [inputs], so it is read as an input."
        if isinstance(spec, str) or str(stored.get("version")).startswith("2"):
            raise CovaryError(f"{text} Move it above, or write constant(...) for such an input.")
        notes.append(Note(f"{text} To make it a setting, move it above."))
    return notes


def _check_input(name: str, spec: object) -> None:
    is_marginal_text = isinstance(spec, str) and "(" in spec
    if name.lower() in _PLAIN_KEYS and not is_marginal_text:
        raise CovaryError(
            f"'{name}' stands under [inputs], so it is read as an input. Move it above."
        )
    if isinstance(spec, bool) or not isinstance(spec, str | int | float | list):
        raise CovaryError(
            f"input '{name}' must be text, as in {name} = \"normal(0, 1)\". "
            "A name with a dot in it needs quotes."
        )


def _correlation(stored: dict[str, Any], folder: Path) -> object:
    """The correlation, or a function that reads the factors."""
    if not stored["factors"]:
        return _with_full_path(folder, stored.get("correlation"))
    if "correlation" in stored:
        raise CovaryError(
            "it has both a correlation and [factors]. Keep one. The factors' own correlation goes "
            "under [factors]."
        )
    return partial(_factors, stored["factors"], folder)


def _factors(stored: dict[str, Any], folder: Path) -> Factors:
    with located("[factors]"):
        stored = _known(stored, _KEYS_OF_FACTORS)
        if "loadings" not in stored:
            raise CovaryError(
                'it has no loadings. Add loadings = "file.csv", or [factors.loadings].'
            )
        table = loadings_table(_with_full_path(folder, stored["loadings"]))
        if "names" in stored:
            table = table.with_factors(stored["names"])
        return Factors(table, _with_full_path(folder, stored.get("correlation")))


def _with_full_path(folder: Path, spec: object) -> object:
    """A matrix as it is, or a file's address from the model's folder."""
    if isinstance(spec, str):
        return str(folder / spec.replace("\\", "/"))
    return spec


def _lag(key: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", key):
        raise CovaryError(f"'{key}' under [lags] must be a lag, as in 1 = [['a', 'a', 0.7]].")
    return int(key)


def _notes(stored: dict[str, Any]) -> list[str]:
    notes = stored.get("notes", [])
    if not isinstance(notes, list):
        return [str(notes)]
    return [str(note) for note in notes]
