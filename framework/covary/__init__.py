"""Correlated random inputs for simulation models, with a true account of what you got."""

from covary.correlation import Correlation
from covary.errors import CovaryError, CovaryWarning
from covary.marginals.convert import marginal
from covary.matching.api import bounds, match
from covary.noise import Noise
from covary.notes import Note
from covary.pipeline import Pipeline
from covary.plugins import plugin, register
from covary.registry import hookimpl
from covary.repairing import repair
from covary.report import Report
from covary.samples import Sample
from covary.source import Source, prepare, sample
from covary.steps import Context, MatrixLaw, Repairer, Result, Sampler, Transform
from covary.target import Target
from covary.version import __version__
from covary.reordering import reorder
