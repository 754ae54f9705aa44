"""The page that shows a fit beside its data."""

import os
from pathlib import Path

import numpy as np

from covary.account.warning import gathered
from covary.base.errors import CovaryError
from covary.base.files import (
    PathLike,
    as_path,
    check_writable,
    refuse_overlap,
    replacing,
    write_text,
)
from covary.fitting.table import Fit
from covary.marginals.convert import marginal
from covary.plots.fit_figures import ShownColumn
from covary.plots.fit_page import fit_page
from covary.run.parts import Parts

# The model's side of each figure is drawn from this many values, within these numbers of rows.
_VALUES = 1_000_000
_FEWEST_ROWS = 2_000
_MOST_ROWS = 50_000


def check_page(path: PathLike, table: object) -> None:
    """Refuse before the fit a page that could not be written after it."""
    if as_path(path).suffix.lower() not in (".html", ".htm"):
        raise CovaryError(f"the report of a fit is a page, so {path} must end in .html.")
    refuse_overlap([path], [Path(table)] if isinstance(table, str | os.PathLike) else [])
    check_writable(path)


def save_page(fit: Fit, path: PathLike) -> None:
    target = fit.target
    rows = int(np.clip(_VALUES // len(target.names), _FEWEST_ROWS, _MOST_ROWS))
    with gathered():
        parts = Parts.prepared(target, target.pipeline)
        drawn = parts.reader(0)(range(rows), None, may_check=False).values
    columns = [
        ShownColumn(
            name=name,
            data=fit.data.values[:, place],
            drawn=drawn[:, place],
            law=fitted.law,
            rivals={rival.family: marginal(rival.text) for rival in fitted.rivals},
            is_ordered=place in fit.data.ordered,
        )
        for place, (name, fitted) in enumerate(fit.laws.items())
    ]
    ranking = [(each.name, each.score, each.error) for each in fit.ranking]
    page = fit_page(columns, str(parts.pipeline), tuple(target.lags), ranking, fit.notes)
    with replacing(path) as file:
        write_text(page, file)
