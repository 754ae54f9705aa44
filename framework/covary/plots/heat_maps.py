"""Heat maps of the correlations that were requested, expected and achieved, and of the gaps."""

import math
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from covary.account.report import Report
from covary.base.arrays import Array
from covary.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches. Each map is this high, divided by the number that stand side by side.
_FULL_HEIGHT = 9.4
# Three maps fit side by side if they have at most this many inputs.
_MOST_INPUTS_THREE_ACROSS = 5
# What a map has room for: names along a side, their characters, and inputs with written values.
_MOST_NAMES = 32
_LONGEST_NAME = 18
_MOST_INPUTS_WITH_VALUES = 8
# More names than this, or longer ones, would collide unless they stood on end.
_MOST_LEVEL_NAMES = 3
_LONGEST_LEVEL_NAME = 8
# Colours span at least this much, so that rounding is not painted as a gap.
_LEAST_REACH = 1e-3
# A cell beyond this share of the colours' span is dark, and needs white type.
_DARK_SHARE = 0.6
_BLANK_GREY = "#e6e6e6"
_MISS = "Expected − requested"
# A gap that only chance makes must look pale, so the colours span this many standard errors.
_PALE_ERRORS = 15


class _Map(NamedTuple):
    title: str
    values: Array
    # A correlation spans -1 to 1. A gap has either sign and an error only one, and both are small.
    kind: Literal["correlation", "gap", "error"]
    least_reach: float = _LEAST_REACH


def heat_maps(report: Report, *, is_brief: bool = False) -> "Figure":
    """A map of each matrix that the report holds. Of very many inputs it shows a few.

    If it `is_brief`, it shows the request, and how that is missed if it is.
    """
    report = report._focus
    maps = _maps_of(report)
    if is_brief:
        misses = [own for own in maps if own.title == _MISS and report.status == "approximated"]
        maps = [maps[0], *misses]
    # Four maps make a square.
    is_three_across = len(report.names) <= _MOST_INPUTS_THREE_ACROSS and len(maps) != 4
    columns = 3 if is_three_across else 2
    rows = math.ceil(len(maps) / columns)
    figure, panels = canvas.grid(rows, columns, canvas.PAGE_WIDTH / columns, _FULL_HEIGHT / columns)
    for panel in panels.flat[len(maps) :]:
        panel.set_visible(False)
    for panel, heat_map in zip(panels.flat, maps, strict=False):
        _draw_map(figure, panel, heat_map)
        _name_inputs(panel, report.names)
    return figure


def _maps_of(report: Report) -> list[_Map]:
    requested = report.requested
    expected = report.expected
    achieved = report.achieved
    maps = [_Map(f"Requested ({report.measure}; grey is blank)", requested, "correlation")]
    if expected is not None:
        maps.append(_Map("Expected", expected, "correlation"))
    if achieved is not None:
        maps.append(_Map("Achieved", achieved, "correlation"))
    if expected is not None:
        maps.append(_Map(_MISS, expected - requested, "gap"))
    if expected is not None and achieved is not None:
        chance = _PALE_ERRORS / max(report.rows or 1, 1) ** 0.5
        maps.append(_Map("Achieved − expected", achieved - expected, "gap", min(chance, 1)))
    if report.sampling_error is not None:
        maps.append(_Map("Sampling error", report.sampling_error, "error"))
    return maps


def _draw_map(figure: "Figure", panel: "Axes", heat_map: _Map) -> None:
    values = heat_map.values
    if heat_map.kind == "correlation":
        reach = 1.0
        decimals = 2
    else:
        reach = max(float(np.nan_to_num(np.abs(values)).max()), heat_map.least_reach)
        decimals = 3
    if heat_map.kind == "error":
        image = panel.imshow(values, cmap="Greys", vmin=0, vmax=reach, interpolation="nearest")
    else:
        image = panel.imshow(
            values, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="nearest"
        )
    panel.set_facecolor(_BLANK_GREY)
    panel.set_title(heat_map.title, fontsize=canvas.TITLE_TYPE)
    colour_bar = figure.colorbar(image, ax=panel, shrink=0.7)
    colour_bar.ax.tick_params(labelsize=canvas.SMALL_TYPE)
    if len(values) <= _MOST_INPUTS_WITH_VALUES:
        _write_values(panel, values, reach, decimals)


def _write_values(panel: "Axes", values: Array, reach: float, decimals: int) -> None:
    for row, column in np.argwhere(~np.isnan(values)):
        value = values[row, column]
        colour = "white" if abs(value) > _DARK_SHARE * reach else "black"
        # The z writes -0.00 as 0.00.
        text = f"{round(value, decimals):z.{decimals}f}"
        panel.text(
            column, row, text, ha="center", va="center", fontsize=canvas.SMALL_TYPE, color=colour
        )


def _name_inputs(panel: "Axes", names: tuple[str, ...]) -> None:
    ticks = np.arange(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    texts = [canvas.short_label(names[tick], _LONGEST_NAME) for tick in ticks]
    canvas.label_ticks(panel.xaxis, ticks, texts)
    canvas.label_ticks(panel.yaxis, ticks, texts)
    if len(names) > _MOST_LEVEL_NAMES or max(map(len, texts)) > _LONGEST_LEVEL_NAME:
        panel.tick_params("x", labelrotation=90)
