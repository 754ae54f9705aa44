"""Numerics and checks for plugin authors. The built-in plugins use nothing else."""

from covary.compiler import compiled
from covary.completion import complete
from covary.feasible import Feasible
from covary.limits import check_memory
from covary.linalg import is_semidefinite, matrix_root, positive_spectrum, symmetric, unit_diagonal
from covary.marginals.base import Marginal
from covary.marginals.combined import Mixture, rounded
from covary.marginals.convert import numeric_marginal
from covary.marginals.derived import Truncated, event
from covary.marginals.formulas import standard_law
from covary.marginals.labels import discrete
from covary.marginals.slices import slice_means
from covary.marginals.tables import interpolated
from covary.matching.matcher import Matcher
from covary.matching.student import normal_from_student, student_from_normal
from covary.measures import centred, gram, sample_correlation
from covary.numeric import (
    Array,
    Indices,
    Mask,
    floats,
    normal_cdf,
    normal_mass,
    normal_quantile,
    normal_score,
    numbers_from,
    positive_number,
    real_number,
    whole_number,
)
from covary.options import choice, flag, number, whole
from covary.plugins import describe
from covary.quantiles import Quantiles
from covary.reordering import arranged
from covary.repairing import already_valid
from covary.steps import CONTROLS, MEASURES, Access, Feature, Known, Promise
from covary.target import spare_name
from covary.threads import check_interrupt, parallel_map

__all__ = [
    "CONTROLS",
    "MEASURES",
    "Access",
    "Array",
    "Feasible",
    "Feature",
    "Indices",
    "Known",
    "Marginal",
    "Mask",
    "Matcher",
    "Mixture",
    "Promise",
    "Quantiles",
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
    "gram",
    "interpolated",
    "is_semidefinite",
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
    "student_from_normal",
    "symmetric",
    "unit_diagonal",
    "whole",
    "whole_number",
]
