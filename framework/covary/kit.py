"""Numerics and checks for plugin authors.

The names in `__all__` are public. Those imported as `name as name` are private: they are working
parts that the built-in plugins share with the core, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING

from covary.api.reordering import arranged
from covary.base.arguments import numbers_from, positive_number, real_number, whole_number
from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.compiler import compiled
from covary.base.errors import listing, suggestion
from covary.base.input_file import File
from covary.base.limits import MAX_ORDER as MAX_ORDER
from covary.base.limits import check_memory
from covary.base.normal import normal_cdf, normal_mass, normal_quantile, normal_score
from covary.base.options import choice, flag, number, whole
from covary.base.text import format_call
from covary.base.threads import check_interrupt, parallel_map
from covary.dependence.boxes import score_within as score_within
from covary.dependence.learned import LearnedCopula
from covary.dependence.link import Link
from covary.dependence.matched import Dependence
from covary.dependence.member import Member
from covary.dependence.observations import Observations
from covary.dependence.tails import tail_account as tail_account
from covary.marginals.atoms import Atoms
from covary.marginals.base import Marginal
from covary.marginals.combined import Mixture, rounded
from covary.marginals.common_laws import standard_law
from covary.marginals.convert import MarginalLike, numeric_marginal
from covary.marginals.labels import discrete
from covary.marginals.risk_event import event
from covary.marginals.row_forms import vectorised
from covary.marginals.row_laws import RowLaws
from covary.marginals.row_standard import standard_rows
from covary.marginals.slices import slice_means
from covary.marginals.tables import interpolated
from covary.marginals.truncated import Truncated
from covary.matching.grouped import GroupedMatcher as GroupedMatcher
from covary.matching.matcher import Matcher
from covary.matching.quantiles import Quantiles
from covary.matching.student import normal_from_student, student_from_normal
from covary.matrix.classes import Classes as Classes
from covary.matrix.completion import complete
from covary.matrix.correlation import input_kinds as input_kinds
from covary.matrix.entries import Entries
from covary.matrix.entries import joint_kinds as joint_kinds
from covary.matrix.feasible import Feasible, already_valid
from covary.matrix.grouped import by_group as by_group
from covary.matrix.linalg import (
    is_semidefinite,
    matrix_root,
    positive_spectrum,
    symmetric,
    unit_diagonal,
)
from covary.matrix.loadings import Loadings as Loadings
from covary.matrix.measures import Measure, centred, gram, sample_correlation
from covary.model.target import places_named as places_named
from covary.model.target import spare_name
from covary.steps.declarations import CONTROLS, MEASURES, Access, Feature, Promise
from covary.steps.describing import describe
from covary.steps.interfaces import Known
from covary.steps.paths import Paths

if TYPE_CHECKING:
    from covary.io.contents.sheet import Sheet
    from covary.io.contents.sheets import Sheets
    from covary.io.format import Model
    from covary.io.formats.input_table import InputTable

__all__ = [
    "CONTROLS",
    "MEASURES",
    "Access",
    "Array",
    "Atoms",
    "Dependence",
    "Entries",
    "Feasible",
    "Feature",
    "File",
    "Indices",
    "InputTable",
    "Known",
    "LearnedCopula",
    "Link",
    "Marginal",
    "MarginalLike",
    "Mask",
    "Matcher",
    "Measure",
    "Member",
    "Mixture",
    "Model",
    "Observations",
    "Paths",
    "Promise",
    "Quantiles",
    "RowLaws",
    "Sheet",
    "Sheets",
    "Truncated",
    "already_valid",
    "arranged",
    "centred",
    "check_interrupt",
    "check_memory",
    "choice",
    "compiled",
    "complete",
    "describe",
    "discrete",
    "event",
    "flag",
    "floats",
    "format_call",
    "gram",
    "interpolated",
    "is_semidefinite",
    "listing",
    "matrix_root",
    "normal_cdf",
    "normal_from_student",
    "normal_mass",
    "normal_quantile",
    "normal_score",
    "number",
    "numbers_from",
    "numeric_marginal",
    "parallel_map",
    "positive_number",
    "positive_spectrum",
    "real_number",
    "rounded",
    "sample_correlation",
    "slice_means",
    "spare_name",
    "standard_law",
    "standard_rows",
    "student_from_normal",
    "suggestion",
    "symmetric",
    "unit_diagonal",
    "vectorised",
    "whole",
    "whole_number",
]

# These are imported on first use, so that a run which touches no file loads no reader.
_READERS = {
    "InputTable": "covary.io.formats.input_table",
    "Model": "covary.io.format",
    "Sheet": "covary.io.contents.sheet",
    "Sheets": "covary.io.contents.sheets",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _READERS:
            raise AttributeError(f"module 'covary.kit' has no attribute '{name}'")
        return getattr(importlib.import_module(_READERS[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
