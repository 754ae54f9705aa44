"""A matrix's structure as plain data, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covary.base.arrays import Indices, floats
from covary.matrix.blocks import Blocks
from covary.matrix.classes import Classes
from covary.matrix.entries import Entries, Whole
from covary.matrix.grouped import Grouped
from covary.matrix.loadings import Loadings
from covary.matrix.square import Cells


def to_stored(matrix: Entries) -> dict[str, Any]:
    """Its `form` and its fields. Of a form that a plugin adds, only the telling pairs are kept."""
    if isinstance(matrix, Whole):
        return {"form": "whole", "values": matrix.values}
    if isinstance(matrix, Classes):
        return {"form": "classes", "member_of": matrix.member_of, "table": matrix.table}
    if isinstance(matrix, Loadings):
        fields = {"values": matrix.values, "between": matrix.between, "factors": matrix.factors}
        return {"form": "loadings", **fields}
    if isinstance(matrix, Grouped):
        return {
            "form": "grouped",
            "parts": [to_stored(part) for part in matrix.parts],
            "group_of": matrix.group_of,
            "row_of": matrix.row_of,
            "between": matrix.between,
        }
    if not isinstance(matrix, Blocks):
        i, j = matrix.telling_pairs()
        matrix = Blocks.uniform(len(matrix), np.nan, 1.0, Cells(i, j, matrix.at(i, j)))
    return {
        "form": "blocks",
        "member_of": matrix.member_of,
        "table": matrix.table,
        "titles": matrix.titles,
        "pairs": matrix.pairs,
    }


def from_stored(stored: Mapping[str, Any]) -> Entries:
    match stored["form"]:
        case "whole":
            return Whole(floats(stored["values"]))
        case "classes":
            return Classes(_indices(stored["member_of"]), floats(stored["table"]))
        case "loadings":
            between = None if stored["between"] is None else floats(stored["between"])
            return Loadings(floats(stored["values"]), between, tuple(stored["factors"]))
        case "grouped":
            parts = tuple(map(from_stored, stored["parts"]))
            places = _indices(stored["group_of"]), _indices(stored["row_of"])
            return Grouped(parts, *places, float(floats(stored["between"])))
        case "blocks":
            i, j, numbers = stored["pairs"]
            return Blocks(
                member_of=_indices(stored["member_of"]),
                table=floats(stored["table"]),
                titles=tuple(stored["titles"]),
                pairs=Cells(_indices(i), _indices(j), floats(numbers)),
            )
    raise ValueError(f"there is no form {stored['form']!r}")


def _indices(stored: object) -> Indices:
    return np.asarray(stored, dtype=np.intp)
