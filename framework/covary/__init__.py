"""Correlated random inputs for simulation models, with a true account of what you got."""

from covary.correlation import Correlation
from covary.errors import CovaryError, CovaryWarning
from covary.exact import exact_normal
from covary.fitting.api import fit
from covary.io.matrices import read_correlation
from covary.io.models import load
from covary.marginals.convert import marginal
from covary.matching.api import bounds, match
from covary.matrices import random_correlation
from covary.noise import Noise
from covary.notes import Note
from covary.pipeline import Pipeline
from covary.plugins import plugin, register
from covary.registry import hookimpl
from covary.reordering import reorder
from covary.repairing import repair
from covary.report import Report
from covary.samples import Sample
from covary.source import Source, prepare, sample
from covary.steps import Context, MatrixLaw, Repairer, Result, Sampler, Transform
from covary.target import Target
from covary.uncertainty import scenarios
from covary.version import __version__

__all__ = [
    "Context",
    "Correlation",
    "CovaryError",
    "CovaryWarning",
    "MatrixLaw",
    "Noise",
    "Note",
    "Pipeline",
    "Repairer",
    "Report",
    "Result",
    "Sample",
    "Sampler",
    "Source",
    "Target",
    "Transform",
    "__version__",
    "bounds",
    "exact_normal",
    "fit",
    "hookimpl",
    "load",
    "marginal",
    "match",
    "plugin",
    "prepare",
    "random_correlation",
    "read_correlation",
    "register",
    "reorder",
    "repair",
    "sample",
    "scenarios",
]
