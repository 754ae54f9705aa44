"""Warnings on formulas in which a name may not have been read as its writer meant."""

import re
from collections.abc import Collection, Mapping

from covary.base import tokens
from covary.base.notes import Note
from covary.base.syntax import tree
from covary.base.syntax.vocabulary import Vocabulary
from covary.marginals.law_text import ParsedFormula

_QUOTED = re.compile(f"{tokens.QUOTED_NAME}|{tokens.STRING}")
# A name that a formula can hold with no backticks.
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*(?:[- ][\w.]+)*")


def doubtful_names(
    formulas: Mapping[str, ParsedFormula], vocabulary: Vocabulary, shadowed: Collection[str]
) -> list[Note]:
    """`shadowed` are the names that a section shares with a column."""
    unusual = [name for name in vocabulary if not _PLAIN_NAME.fullmatch(name)] if formulas else []
    # With no such names this pattern matches nothing.
    spellings = "|".join(map(re.escape, sorted(unusual, key=len, reverse=True))) or "(?!)"
    bare = re.compile(rf"(?<![\w.])(?:{spellings})(?![\w.])")

    doubts = []
    for column, formula in formulas.items():
        named = {node.name for node in formula.tree.walk() if isinstance(node, tree.Name)}
        doubts += [
            f"In '{column}', '{name}' means the column, and not the section of that name. "
            "Rename one of them."
            for name in shadowed
            if name in named
        ]
        doubts += [
            f"In '{column}', {name} is read as {_reading(name)}, though it is also a name. "
            f"For the name, write `{name}`. Otherwise {_way_to_tell_apart(name)}."
            for name in dict.fromkeys(bare.findall(_QUOTED.sub(" ", formula.text)))
            if name not in named and name != column
        ]
    return [Note(doubt, "warning") for doubt in doubts]


def _is_number(name: str) -> bool:
    return re.fullmatch(tokens.UNSIGNED_NUMBER, name) is not None


def _reading(name: str) -> str:
    return "a number" if _is_number(name) else "a formula"


def _way_to_tell_apart(name: str) -> str:
    return "spell the number another way" if _is_number(name) else "space it another way"
