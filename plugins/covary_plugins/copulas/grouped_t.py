"""The grouped t copula: tail dependence within chosen sections, and none between them."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.matching import match_copula
from covary_plugins.copulas.mixing import Mixer, factor_streams
from covary_plugins.copulas.student import Student
from covary_plugins.copulas.student_tails import pair_tails
from covary_plugins.copulas.t_copula import target_to_match

# The work of matching across sections grows with df. By this many, little tail dependence is left.
_MOST_DF = 200


def _as_names(sections: object) -> tuple[str, ...] | None:
    if sections is None:
        return None
    if isinstance(sections, str):
        return (sections,)
    names = tuple(map(str, sections)) if isinstance(sections, Iterable) else ()
    if not names:
        raise covary.CovaryError("list the sections, as in sections=[market, credit].")
    return names


def _as_dfs(dfs: object) -> float | tuple[float, ...]:
    if isinstance(dfs, Iterable) and not isinstance(dfs, str):
        return tuple(kit.real_number("df", df, 1, _MOST_DF) for df in dfs)
    return kit.real_number("df", dfs, 1, _MOST_DF)


@attrs.frozen(eq=False)
class _Section:
    columns: Indices | slice
    stream: str
    student: Student


@attrs.frozen(eq=False)
class _Grouped(kit.Dependence):
    mixer: Mixer
    sections: tuple[_Section, ...]

    def scores(self, noise: covary.Noise) -> Array:
        scores = self.mixer.scores(noise)
        for section in self.sections:
            student = section.student
            own = scores[:, section.columns]
            own *= np.sqrt(student.df) / student.chi(noise.normal([section.stream]))
            student.to_normal(own)
            if not isinstance(section.columns, slice):
                scores[:, section.columns] = own
        return scores


@attrs.frozen
class GroupedT(covary.Copula):
    """A copula whose inputs reach their extremes together only within chosen sections.

    It draws correlated normal scores, and divides those of each chosen section by a √(χ²/df) of
    its own. The divisors are independent, and the other inputs have none.

    Parameters
    ----------
    sections : str or list of str, optional
        The sections with tail dependence. By default, all of them.
    df : float or list of float, default 4
        The degrees of freedom of all of them, or of each, from 1 to 200.
    repair_in : {"auto", "measure", "gaussian"}, default "auto"
        Where a repair makes its error least, as for `norta`.
    """

    sections: tuple[str, ...] | None = attrs.field(default=None, converter=_as_names)
    df: float | tuple[float, ...] = attrs.field(default=4.0, converter=_as_dfs)
    repair_in: Literal["auto", "measure", "gaussian"] = kit.choice("auto", "measure", "gaussian")

    honours = kit.MEASURES | kit.CONTROLS | {"wide"}

    @classmethod
    def candidates(cls) -> Sequence[covary.Copula]:
        # A table of data has no sections.
        return ()

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        scales = (_scale_stream(name, target) for name in self._chosen(target))
        return (*target.names, *factor_streams(target), *scales)

    def match(
        self, target: covary.Target, context: covary.Context
    ) -> covary.Result[kit.Dependence]:
        chosen = self._chosen(target)
        # The last set is that of the inputs with no divisor.
        set_of = np.full(len(target.names), len(chosen))
        sections = []
        for number, (name, df) in enumerate(chosen.items()):
            members = np.sort(kit.places_named(_inputs_of(name, target), target))
            set_of[members] = number
            are_adjacent = members[-1] - members[0] == len(members) - 1
            columns = slice(members[0], members[-1] + 1) if are_adjacent else members
            sections.append(_Section(columns, _scale_stream(name, target), Student(df)))
        dfs = [*chosen.values(), math.inf]
        matcher = kit.GroupedMatcher(target_to_match(target), set_of, dfs)
        matched = match_copula(
            matcher, _groups(target, set_of, len(chosen)), context, self.repair_in
        )

        notes, details = kit.tail_account(
            pair_tails(target, matched.value.matrix, set_of, np.array(dfs))
        )
        advice = (
            "No grouped t copula gives it. Raise df, choose fewer sections, or try 'chessboard'."
        )
        dependence: kit.Dependence = _Grouped(matched.value.mixer, tuple(sections))
        result = matched.holding(dependence, *notes, covary.Note(advice, "method"))
        return attrs.evolve(result, details={**matched.details, **details}, df=math.nan)

    def _chosen(self, target: covary.Target) -> dict[str, float]:
        """The degrees of freedom of each section, under the model's own spelling."""
        known = {name.casefold(): name for name in target.sections} | {
            name: name for name in target.sections
        }
        if not known:
            raise covary.CovaryError(
                "'grouped-t' needs sections, and the model has none. Give the Target `sections`, "
                "or use 't-copula'."
            )
        if self.sections is None:
            names = [name for name in target.sections if _inputs_of(name, target)]
        else:
            names = [known.get(name, known.get(name.casefold(), name)) for name in self.sections]
        for name in names:
            if name not in target.sections:
                advice = kit.suggestion(name, target.sections)
                raise covary.CovaryError(
                    f"'grouped-t' names '{name}', which is no section. {advice}"
                )
            if names.count(name) > 1 or not _inputs_of(name, target):
                fault = "twice" if names.count(name) > 1 else "but it has only derived columns"
                raise covary.CovaryError(f"'grouped-t' names '{name}' {fault}. Take that out.")
        dfs = self.df if isinstance(self.df, tuple) else (self.df,) * len(names)
        if len(dfs) != len(names):
            raise covary.CovaryError(
                f"'grouped-t' has {len(dfs)} values of df for the sections {kit.listing(names)}. "
                "Give one for each, or one number for all."
            )
        return dict(zip(names, dfs, strict=True))


def _inputs_of(section: str, target: covary.Target) -> list[str]:
    derived = target.derived
    return [name for name in target.sections[section] if name not in derived]


def _scale_stream(section: str, target: covary.Target) -> str:
    return kit.spare_name(f"(scale of {section})", target)


def _groups(target: covary.Target, set_of: Indices, count: int) -> Sequence[Indices]:
    """The linked groups, joined by the sections, in which even ρ = 0 leaves some correlation."""
    varying = ~target.constant
    label = np.arange(len(set_of))
    sections = [np.flatnonzero((set_of == number) & varying) for number in range(count)]
    for members in target.groups:
        label[members] = members[0]
    for members in sections:
        if len(members):
            label[np.isin(label, label[members])] = label[members[0]]
    order = target.name_order
    joined = np.flatnonzero(np.bincount(label) > 1)
    return [order[label[order] == own] for own in joined]
