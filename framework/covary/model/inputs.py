"""From the marginals as a user gives them to a named law for each input."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import Any

import numpy as np

from covary.base import frames
from covary.base.errors import CovaryError, about_input
from covary.base.limits import check_inputs
from covary.base.syntax.vocabulary import Vocabulary
from covary.marginals.base import Marginal
from covary.marginals.convert import law_or_formula, marginal
from covary.marginals.law_text import ParsedFormula
from covary.matrix.names import clean_names, default_names
from covary.matrix.square import is_indexed_frame


def read_inputs(
    specs: Mapping[str, Any], vocabulary: Vocabulary
) -> tuple[dict[str, Marginal], dict[str, ParsedFormula]]:
    """The law of each input, and the formula of each derived column, by name."""
    laws: dict[str, Marginal] = {}
    formulas: dict[str, ParsedFormula] = {}
    # A spec that recurs is read once. Equal laws become one object, and so share their set-up.
    by_spec: dict[str | int, Marginal] = {}
    by_law: dict[object, Marginal] = {}
    for name, spec in specs.items():
        key = spec if isinstance(spec, str) else id(spec)
        if key not in by_spec:
            with about_input(name):
                read = law_or_formula(spec, vocabulary) if isinstance(spec, str) else marginal(spec)
            if isinstance(read, ParsedFormula):
                formulas[name] = read
                continue
            by_spec[key] = by_law.setdefault((read.key, read.text), read)
        laws[name] = by_spec[key]
    if not laws:
        raise CovaryError("there are no inputs. Give at least one distribution a name of its own.")
    return laws, formulas


def specs_by_name(marginals: Any) -> dict[str, Any]:
    """What was given for each name, in whatever container it came."""
    items = _labelled_items(marginals)
    if items is None:
        specs = _unlabelled_specs(marginals)
        labels: Sequence[object] = default_names(len(specs))
    else:
        specs = [spec for _, spec in items]
        labels = [label for label, _ in items]
    check_inputs(len(specs))
    return dict(zip(clean_names(labels), specs, strict=True))


def _labelled_items(marginals: Any) -> list[tuple[object, Any]] | None:
    """Each label with its spec, or None if the marginals carry no labels."""
    if isinstance(marginals, Mapping):
        return list(marginals.items())
    # Ruling these out spares a small run the import of narwhals.
    if isinstance(marginals, Iterator | ValuesView):
        return None
    if is_indexed_frame(marginals) or _is_pandas_series(marginals):
        return list(marginals.items())
    if frames.is_frame(marginals):
        return [(name, marginals[name]) for name in frames.as_frame(marginals).columns]
    return None


def _is_pandas_series(thing: object) -> bool:
    """Whether it is a series with an index, whose labels can name the inputs."""
    if not frames.is_series(thing):
        return False
    kinds = frames.narwhals().dependencies
    return not kinds.is_narwhals_series(thing) and kinds.is_pandas_like_series(thing)


def _unlabelled_specs(marginals: object) -> list[Any]:
    if not isinstance(marginals, Iterable) or isinstance(marginals, str | bytes):
        raise CovaryError("give the marginals as a dict or a list, such as {'a': 'normal(0, 1)'}.")
    if isinstance(marginals, np.ndarray) and marginals.ndim != 1:
        raise CovaryError("for a table of data use covary.fit, or give its columns by name.")
    return list(marginals)
