"""The dependence that `norta` and `t-copula` draw from, and its conditional laws."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.conditioning import ConditionalLaw, conditional_law
from covary_plugins.copulas.density import EllipticalLink
from covary_plugins.copulas.matching import Matched
from covary_plugins.copulas.student import Student, scale_stream


@attrs.frozen(eq=False)
class Elliptical(kit.Dependence):
    target: covary.Target
    matched: Matched
    # None for a Gaussian copula.
    student: Student | None = None
    # Takes the mixer's place once some inputs are given.
    conditional: ConditionalLaw | None = None

    @property
    def df(self) -> float:
        return math.inf if self.student is None else self.student.df

    def scores(self, noise: covary.Noise) -> Array:
        if self.conditional is not None:
            scores = self.conditional.scores(noise)
        else:
            scores = self.matched.mixer.scores(noise)
            if self.student is not None:
                chi = self.student.chi(noise.normal([scale_stream(self.target)]))
                scores *= np.sqrt(self.df) / chi
        return scores if self.student is None else self.student.to_normal(scores)

    def given(self, known: Sequence[kit.Known]) -> kit.Dependence:
        matched = self.matched
        law = conditional_law(self.target, matched.matrix, matched.mixer, known, self.df)
        return attrs.evolve(self, conditional=law)

    def links(self) -> Sequence[tuple[Indices, kit.Link]]:
        target = self.target
        link = EllipticalLink(self.matched.matrix, self.df, target.names)
        if self.student is None:
            return [(group, link) for group in target.groups]
        varying = np.flatnonzero(~target.constant)
        return [(varying, link)] if len(varying) > 1 else []
