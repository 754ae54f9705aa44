"""All of a model's columns: its inputs, then its derived columns, and then its outputs."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs

from covary.base.errors import CovaryError, about_column, located, suggestion
from covary.base.notes import Note
from covary.base.syntax.vocabulary import Vocabulary
from covary.formulas.columns import Derivation, Formula, Function, compile_columns
from covary.formulas.compiling import Scope
from covary.formulas.doubts import doubtful_names
from covary.marginals.base import Marginal
from covary.marginals.convert import parse_formula
from covary.marginals.labels import Labels
from covary.marginals.law_text import ParsedFormula
from covary.matrix.names import clean_names
from covary.model.inputs import read_inputs, specs_by_name
from covary.model.sections import read_sections


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Columns:
    # As they were given.
    derived: Mapping[str, str]
    outputs: Mapping[str, str | Function]
    sections: Mapping[str, tuple[str, ...]]
    # How each derived column and output is made, after all that it needs.
    derivations: Mapping[str, Derivation]
    scope: Scope
    notes: tuple[Note, ...]

    @property
    def laws(self) -> Mapping[str, Marginal]:
        return self.scope.laws

    @property
    def labels(self) -> Mapping[str, Labels]:
        return self.scope.labels

    @cached_property
    def names(self) -> tuple[str, ...]:
        """In the order of a Sample."""
        return (*self.laws, *self.derived, *self.outputs)

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        return {name: each for name, each in self.derivations.items() if isinstance(each, Formula)}

    @cached_property
    def derived_needs(self) -> dict[str, list[str]]:
        """What each derivation reads, other than inputs."""
        return {
            name: [need for need in each.needs if need in self.derivations]
            for name, each in self.derivations.items()
        }

    @cached_property
    def streams(self) -> tuple[str, ...]:
        """The streams that the formulas draw from, in the order of their columns."""
        formulas = [self.formulas[name] for name in self.names if name in self.formulas]
        return tuple(stream for formula in formulas for stream in formula.streams)

    def named(self, words: Iterable[object]) -> tuple[str, ...]:
        """The columns that these words name, with a section's members in its place."""
        names: list[str] = []
        for word in map(str, words):
            name = self.scope.vocabulary.find(word)
            if name is None:
                known = self.scope.vocabulary
                raise CovaryError(f"there is no column '{word}'. {suggestion(word, known)}")
            names += self.scope.sections.get(name, [name])
        return tuple(dict.fromkeys(names))

    @property
    def texts(self) -> dict[str, str]:
        """Each derived column and output, as a report shows it."""
        return {name: _shown(spec) for name, spec in {**self.derived, **self.outputs}.items()}


def read_columns(
    marginals: Mapping[Any, Any] | Iterable[Any],
    sections: Mapping[str, Iterable[str]] | None,
    outputs: Mapping[str, str | Function] | None,
) -> Columns:
    specs = specs_by_name(marginals)
    with located("outputs"):
        output_specs = _output_specs(outputs, specs)
    with located("sections"):
        members = read_sections(sections, tuple(specs))
    shadowed = [name for name in members if name in specs or name in output_specs]
    vocabulary = Vocabulary([*specs, *output_specs, *members])

    laws, formulas = read_inputs(specs, vocabulary)
    scope = Scope(
        vocabulary,
        laws,
        sections={name: members[name] for name in members if name not in shadowed},
        labels={name: law.labels for name, law in laws.items() if law.labels},
    )
    worked_out = {**formulas, **_parsed(output_specs, vocabulary)}
    derivations, scope = compile_columns(worked_out, scope)
    parsed = {name: spec for name, spec in worked_out.items() if isinstance(spec, ParsedFormula)}
    notes = [
        Note(f"'{name}' is both a section and a column. The name means the column.")
        for name in shadowed
    ]
    return Columns(
        derived={name: formula.text for name, formula in formulas.items()},
        outputs=output_specs,
        sections=members,
        derivations=derivations,
        scope=scope,
        notes=(*notes, *doubtful_names(parsed, vocabulary, shadowed)),
    )


def _output_specs(outputs: object, taken: Mapping[str, object]) -> dict[str, str | Function]:
    if outputs is None:
        return {}
    if not isinstance(outputs, Mapping):
        raise CovaryError("give a name for each, as in {'total': 'slab + frame'}.")
    specs = dict(zip(clean_names(outputs), outputs.values(), strict=True))
    for name, spec in specs.items():
        if name in taken:
            raise CovaryError(f"'{name}' is already an input's name. Give the output another.")
        if not isinstance(spec, str) and not callable(spec):
            raise CovaryError(f"'{name}' is {spec!r}. Give a formula, or a function of a Sample.")
    return specs


def _parsed(
    outputs: Mapping[str, str | Function], vocabulary: Vocabulary
) -> dict[str, ParsedFormula | Function]:
    parsed: dict[str, ParsedFormula | Function] = {}
    for name, spec in outputs.items():
        with about_column(name):
            parsed[name] = parse_formula(spec, vocabulary) if isinstance(spec, str) else spec
    return parsed


def _shown(spec: str | Function) -> str:
    if isinstance(spec, str):
        return spec
    return f"<the function {getattr(spec, '__name__', type(spec).__name__)}>"
