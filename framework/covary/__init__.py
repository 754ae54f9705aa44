"""Correlated random inputs for simulation models, with a true account of what you got."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

# Each module is imported when one of its names is first used.
_HOMES = {
    "correlation": "Correlation",
    "errors": "CovaryError CovaryWarning",
    "exact": "exact_normal",
    "fitting.api": "fit",
    "io.matrices": "read_correlation",
    "io.models": "load",
    "marginals.convert": "marginal",
    "matching.api": "bounds match",
    "matrices": "random_correlation",
    "noise": "Noise",
    "notes": "Note",
    "pipeline": "Pipeline",
    "plugins": "plugin register",
    "registry": "hookimpl",
    "reordering": "reorder",
    "repairing": "repair",
    "report": "Report",
    "samples": "Sample",
    "source": "Source prepare sample",
    "steps": "Context MatrixLaw Repairer Result Sampler Transform",
    "target": "Target",
    "uncertainty": "scenarios",
    "version": "__version__",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"covary.{module}"), name)
                return globals()[name]
        if name in ("kit", "testing"):
            return importlib.import_module(f"covary.{name}")
        raise AttributeError(f"module 'covary' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "kit", "testing"]
