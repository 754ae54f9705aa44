"""The sheet `settings` of a workbook of inputs."""

from collections.abc import Mapping, Sequence

import attrs

from covary.base.errors import CovaryError
from covary.base.input_file import File
from covary.io.contents.sheets import Sheets
from covary.io.format import Model

SETTINGS_SHEET = "settings"
_KEYS = ("measure", "unstated", "pipeline", "rows", "seed")


def read_settings(file: File, extra_keys: Sequence[str] = ()) -> dict[str, str]:
    """The settings that every layout has, and any of its own. A text file has none."""
    return Sheets(file).settings(SETTINGS_SHEET, (*_KEYS, *extra_keys), "corr|blank")


def with_settings(model: Model, settings: Mapping[str, str]) -> Model:
    return attrs.evolve(
        model,
        measure=settings.get("measure", model.measure),
        unstated=settings.get("unstated"),
        pipeline=settings.get("pipeline"),
        rows=_whole_setting(settings, "rows"),
        seed=_whole_setting(settings, "seed"),
    )


def _whole_setting(settings: Mapping[str, str], key: str) -> int | None:
    if key not in settings:
        return None
    if not settings[key].isdecimal():
        raise CovaryError(
            f"the setting '{key}' is {settings[key]}. Write a whole number in plain digits."
        )
    return int(settings[key])
