"""From a formula's tree to its terms. All that can be refused before drawing is refused here."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from covary.base.arrays import Indices
from covary.base.errors import CovaryError, located
from covary.base.functions import check_argument_count, takes_any_number
from covary.base.registry import BUILT_IN, check_arguments
from covary.base.syntax import tree
from covary.base.syntax.formula_parser import COMPARISONS
from covary.base.syntax.vocabulary import Vocabulary, find_callable
from covary.formulas import labelled, terms
from covary.formulas.choices import If, Lookup
from covary.formulas.draws import FixedDraw, OpenLaw, VaryingDraw
from covary.formulas.lookup_lists import lookup_keys, lookup_results
from covary.formulas.section_sum import FEWEST_MEMBERS, SectionSum
from covary.formulas.terms import Term
from covary.marginals.base import Marginal
from covary.marginals.factories import factory_of
from covary.marginals.labels import Labels
from covary.marginals.static_values import VARIES, StaticValues

_LOOKUP_USAGE = "write lookup(input, [its values], [one result for each])."


@attrs.frozen(eq=False, slots=False)
class Scope:
    """What the names in a model's formulas stand for."""

    vocabulary: Vocabulary
    laws: Mapping[str, Marginal]
    sections: Mapping[str, Sequence[str]]
    # The labels of each column that has them.
    labels: Mapping[str, Labels]

    @cached_property
    def input_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.laws)}


class Compiler:
    """Makes the terms of one formula, and notes the laws that they draw from."""

    def __init__(self, scope: Scope, statics: StaticValues, stream: Callable[[int], str]) -> None:
        self._scope = scope
        self._statics = statics
        # The name of the stream for the formula's first draw, its second, and so on.
        self._stream = stream
        self.draw_count = 0
        self.fixed_laws: list[Marginal] = []

    def term(self, node: tree.Node) -> Term:
        if isinstance(node, tree.Word):
            raise self._scope.vocabulary.unknown(node.text)
        value = self._statics.of(node)
        if value is not VARIES:
            return self._static(node.text, value)
        if isinstance(node, tree.Name):
            return self._column(node.name)
        if isinstance(node, tree.Unary):
            return self._unary(node)
        if isinstance(node, tree.Chain):
            return self._chain(node)
        if isinstance(node, tree.Application):
            return self._application(node)
        raise _not_one_value(node.text)

    def _number(self, node: tree.Node) -> Term:
        return labelled.numeric(self.term(node))

    def _static(self, text: str, value: object) -> Term:
        if isinstance(value, Marginal):
            self.fixed_laws.append(value)
            return FixedDraw(text=text, labels=value.labels, law=value, stream=self._next_stream())
        if isinstance(value, str):
            return labelled.label_term(text, value)
        if isinstance(value, int | float):
            return terms.Constant(text=text, value=float(value))
        raise _not_one_value(text)

    def _column(self, name: str) -> Term:
        if name in self._scope.sections:
            raise CovaryError(f"'{name}' is a section. Write sum({name}), or mean, min or max.")
        return terms.Column(text=name, name=name, labels=self._scope.labels.get(name))

    def _unary(self, node: tree.Unary) -> Term:
        operand = self._number(node.operand)
        zero = terms.Constant(text="0", value=0.0)
        if node.symbol == "not":
            return terms.Comparison(text=node.text, symbol="==", terms=(operand, zero))
        return terms.Arithmetic(text=node.text, symbols=("-",), terms=(zero, operand))

    def _chain(self, node: tree.Chain) -> Term:
        symbol = node.symbols[0]
        operands = [self.term(operand) for operand in node.operands]
        if symbol in COMPARISONS:
            return _comparisons(node, operands)
        if symbol == "-" and all(map(labelled.has_dates, operands[:2])):
            operands[:2] = map(labelled.in_days, operands[:2])
        numbers = tuple(map(labelled.numeric, operands))
        if symbol in ("and", "or"):
            return terms.Logic(text=node.text, symbol=symbol, terms=numbers)
        return terms.Arithmetic(text=node.text, symbols=node.symbols, terms=numbers)

    def _application(self, node: tree.Application) -> Term:
        if node.is_law:
            law = self._open_law(node)
            stream = self._next_stream()
            return VaryingDraw(text=node.text, labels=law.labels(), law=law, stream=stream)
        if node.name.lower() == "if":
            return self._if(node)
        if node.name.lower() == "lookup":
            return self._lookup(node)
        return self._function(node)

    def _function(self, node: tree.Application) -> Term:
        entry = find_callable(node.name)
        sections = self._scope.sections if takes_any_number(entry) else {}
        if entry.package == BUILT_IN and entry.name in ("sum", "mean"):
            places = self._many_inputs(node.arguments)
            if places is not None:
                divisor = len(places) if entry.name == "mean" else 1
                return SectionSum(text=node.text, places=places, divisor=divisor)
        arguments: list[Term] = []
        for argument in node.arguments:
            if isinstance(argument, tree.Name) and argument.name in sections:
                arguments += map(self._column, sections[argument.name])
            else:
                arguments.append(self.term(argument))
        check_argument_count(entry, len(arguments))
        picks_one = entry.package == BUILT_IN and entry.name in ("min", "max")
        if picks_one and all(map(labelled.has_dates, arguments)):
            dates, labels = labelled.in_order_of_time(arguments)
            return terms.Applied(text=node.text, labels=labels, function=entry, terms=dates)
        numbers = tuple(map(labelled.numeric, arguments))
        return terms.Applied(text=node.text, function=entry, terms=numbers)

    def _many_inputs(self, arguments: Sequence[tree.Node]) -> Indices | None:
        """The places of the arguments, if they name many inputs, all numbers, and nothing else."""
        names = [argument.name for argument in arguments if isinstance(argument, tree.Name)]
        if len(names) < len(arguments):
            return None
        members = [member for name in names for member in self._scope.sections.get(name, [name])]
        places = self._scope.input_places
        if len(members) < FEWEST_MEMBERS or not self._scope.labels.keys().isdisjoint(members):
            return None
        if not all(member in places for member in members):
            return None
        return np.array([places[member] for member in members], dtype=np.intp)

    def _open_law(self, node: tree.Application) -> OpenLaw:
        arguments = [self._parameter(argument) for argument in node.arguments]
        options = {key: self._parameter(option) for key, option in node.options.items()}
        law = OpenLaw(node.name, arguments, options)
        with located(node.name):
            check_arguments(factory_of(node.name), arguments, options)
            law.check_repeated()
        return law

    def _parameter(self, node: tree.Node) -> object:
        value = self._statics.of(node)
        if value is not VARIES:
            return value
        if isinstance(node, tree.Items):
            return [self._parameter(item) for item in node.items]
        if isinstance(node, tree.Application) and node.is_law:
            return self._open_law(node)
        draws_before = self.draw_count
        term = self._number(node)
        # As a severity, say, it would be drawn once for a row and not once for each loss.
        if self.draw_count > draws_before:
            raise CovaryError(
                f"{node.text} is random, but is no distribution that another can take. "
                "Write it as one, with any column as a parameter: gamma(2, scale=size). "
                "Or, for one draw in each row, give it a column of its own and name that here."
            )
        return term

    def _if(self, node: tree.Application) -> Term:
        if len(node.arguments) != 3:
            raise CovaryError("write if(condition, the value if true, the value if false).")
        condition = self._number(node.arguments[0])
        draws_before = self.draw_count
        branches, labels = self._branches(node.arguments[1:])
        has_draws = self.draw_count > draws_before
        return If(
            text=node.text, labels=labels, chooser=condition, branches=branches, has_draws=has_draws
        )

    def _lookup(self, node: tree.Application) -> Term:
        match node.arguments:
            case (first, tree.Items() as listed, tree.Items(items=results)):
                keys = self._statics.of(listed)
            case _:
                raise CovaryError(_LOOKUP_USAGE)
        if keys is VARIES or not keys or len(keys) != len(results):
            raise CovaryError(_LOOKUP_USAGE)
        chooser = self.term(first)
        law = self._scope.laws.get(chooser.name) if isinstance(chooser, terms.Column) else None
        numbers = lookup_keys(keys, chooser, law)
        branches, labels = self._branches(lookup_results(results))
        order = np.argsort(numbers)
        ordered = tuple(branches[place] for place in order)
        return Lookup(
            text=node.text, labels=labels, chooser=chooser, branches=ordered, keys=numbers[order]
        )

    def _branches(self, nodes: Sequence[tree.Node]) -> tuple[tuple[Term, ...], Labels | None]:
        """The terms, and their labels. A row takes only one of them, so they share streams."""
        draws_before = self.draw_count
        most_draws = draws_before
        branches = []
        for node in nodes:
            self.draw_count = draws_before
            branches.append(self.term(node))
            most_draws = max(most_draws, self.draw_count)
        self.draw_count = most_draws
        return labelled.alike(branches)

    def _next_stream(self) -> str:
        self.draw_count += 1
        return self._stream(self.draw_count)


def _comparisons(node: tree.Chain, operands: Sequence[Term]) -> Term:
    """`a < b < c` means `a < b and b < c`."""
    made: list[Term] = []
    for symbol, (left, right) in zip(node.symbols, pairwise(operands), strict=True):
        sides = labelled.comparable(left, right, is_ordered=symbol not in ("==", "!="))
        made.append(terms.Comparison(text=node.text, symbol=symbol, terms=sides))
    if len(made) == 1:
        return made[0]
    return terms.Logic(text=node.text, symbol="and", terms=tuple(made))


def _not_one_value(text: str) -> CovaryError:
    return CovaryError(
        f"{text} is not one value. A list can stand only in a distribution. Write numbers with "
        "no thousands marks and with a decimal point."
    )
