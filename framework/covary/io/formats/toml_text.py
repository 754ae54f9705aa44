"""A Target as the text of a model file, laid out for people to read and edit."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w

from covary.base.arrays import Array, Mask
from covary.base.errors import CovaryError
from covary.io.formats.toml_correlation import stated_controls, stated_factors, stated_values
from covary.io.formats.toml_version import needs_format_2
from covary.model.target import Target
from covary.steps.by_section import joined_text, specs_by_heading
from covary.steps.pipeline import pipeline_from

FORMAT_VERSION = 2

_INDENT = 2
# Marginal text is wrapped to this width, which keeps its lines within 100 columns.
_WIDTH = 96
# Text with nothing in quotes, in which a line may break after any comma.
_BREAKABLE = r"[-+\w.,=()\[\] \n]*"
# A list within a list, as tomli-w writes it: with a line for each item.
_INNER_LIST = re.compile(r"(?m)^  \[\n((?:    .*\n)+)  \]")


def model_text(target: Target) -> str:
    run = _run(target)
    head = {
        "version": FORMAT_VERSION if run or needs_format_2(target) else 1,
        "measure": target.measure,
        "notes": list(target.notes),
        **stated_values(target),
    }
    lags = {
        str(lag): _pairs(target.names, values, ~np.isnan(values))
        for lag, values in target.lags.items()
    }
    tables = {"repair": stated_controls(target), "lags": lags, "missing": dict(target.missing)}
    sections = {name: list(members) for name, members in target.sections.items()}
    parts = [
        _toml(_without_empty(head) | run),
        _inputs(target),
        _toml(_without_empty({"sections": sections})),
        _outputs(target),
        _factors(target),
        _toml(_without_empty(tables)),
        _learned(target),
    ]
    return "\n".join(part for part in parts if part)


def _run(target: Target) -> dict[str, object]:
    run = {"pipeline": _pipeline_text(target), "rows": target.rows, "seed": target.seed}
    return {key: value for key, value in run.items() if value is not None}


def _pipeline_text(target: Target) -> str | None:
    if target.pipeline is None or isinstance(target.pipeline, str):
        return target.pipeline
    specs = specs_by_heading(target.pipeline)
    text = joined_text({heading: str(pipeline_from(spec)) for heading, spec in specs.items()})
    try:
        for spec in specs_by_heading(text).values():
            pipeline_from(spec)
    except CovaryError:
        raise CovaryError(
            f"the pipeline is '{text}', which text cannot hold. Give its options as numbers and "
            "words; covary.register gives a step of your own a name."
        ) from None
    return text or None


def _outputs(target: Target) -> str:
    lines = ["[outputs]\n"] if target.outputs else []
    for name, formula in target.outputs.items():
        if not isinstance(formula, str):
            raise CovaryError(
                f"output '{name}' is a Python function, which text cannot hold. Give it as a "
                'formula; covary.register(..., kind="function") gives formulas a function of yours.'
            )
        lines.append(_input(name, formula))
    return "".join(lines)


def _learned(target: Target) -> str:
    try:
        return _toml(_without_empty({"learned": target.learned}))
    except TypeError as error:
        raise CovaryError(
            f"what the copula learned is more than text can hold ({error}). Tell its author."
        ) from None


def _toml(table: Mapping[str, Any]) -> str:
    """The table with each pair on one line, for which tomli-w has no option."""

    def on_one_line(found: re.Match[str]) -> str:
        items = found[1].replace("\n    ", " ").strip().removesuffix(",")
        return f"  [{items}]"

    return _INNER_LIST.sub(on_one_line, tomli_w.dumps(table, indent=_INDENT))


def _without_empty(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _pairs(names: Sequence[str], values: Array, chosen: Mask) -> list[list[object]]:
    places = np.argwhere(chosen).tolist()
    numbers = values[chosen].tolist()
    return [[names[i], names[j], number] for (i, j), number in zip(places, numbers, strict=True)]


def _factors(target: Target) -> str:
    factors = stated_factors(target)
    if not factors:
        return ""
    # tomli-w would give each number a line of its own.
    rows = [
        tomli_w.dumps({name: 0}).removesuffix("0\n") + f"{row!r}\n"
        for name, row in factors.pop("loadings").items()
    ]
    return "".join([_toml({"factors": factors}), "\n[factors.loadings]\n", *rows])


def _inputs(target: Target) -> str:
    lines = ["[inputs]\n"]
    for name, law in zip(target.names, target.marginals, strict=True):
        text = law.to_text()
        if text is None:
            raise CovaryError(
                f"input '{name}' is {law!r}, which text cannot hold. Give it as text or data; "
                "covary.register gives a distribution of your own a name."
            )
        lines.append(_input(name, text))
    lines += [_input(name, formula) for name, formula in target.derived.items()]
    return "".join(lines)


def _input(name: str, text: str) -> str:
    if len(text) <= _WIDTH or not re.fullmatch(_BREAKABLE, text):
        return tomli_w.dumps({name: text})
    return tomli_w.dumps({name: _wrapped(text)}, multiline_strings=True)


def _wrapped(text: str) -> str:
    """Indented lines that break only after commas. Any other space may be part of a label."""
    guarded = re.sub(r",\s+", ",\t", text).replace(" ", "\0")
    lines = textwrap.wrap(
        guarded, _WIDTH, expand_tabs=False, break_long_words=False, break_on_hyphens=False
    )
    indent = " " * _INDENT
    return "\n".join(indent + line for line in lines).replace("\0", " ")
