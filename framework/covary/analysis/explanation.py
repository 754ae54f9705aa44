"""All four findings on one output, in plain words."""

import math
import os
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np

from covary.account.answers import Answer, Bar, answers_in
from covary.account.warning import gathered, warn
from covary.analysis import sureness
from covary.analysis.effects import correlation_effects
from covary.analysis.errors import t_factor
from covary.analysis.estimates import Estimate, Estimates
from covary.analysis.outputs import Model, Output, as_level, level_name, output_name, results_of
from covary.analysis.ranges import quantile_range
from covary.analysis.shapley import drivers
from covary.base import formats
from covary.base.errors import CovaryError, one_of
from covary.base.figures import shown
from covary.base.normal import normal_quantile
from covary.matrix.names import positions
from covary.run.sample import Sample
from covary.run.source import Source
from covary.steps.noise import RngLike, Seed, resolve_seed

# A finding lists this many figures.
_MOST_BARS = 8
# With no stated number of rows there are this many, within so many values.
_ROWS = 100_000
_MOST_VALUES = 3 * 10**7
# Past this many inputs, a model with sections is explained by those.
_MOST_INPUTS_BY_NAME = 20
# Rearranging takes too long for more inputs, and gets at most so many values.
_MOST_INPUTS_TO_REARRANGE = 200
_VALUES_TO_REARRANGE = 10**6
# Effects are told for this change in a correlation, which an expert might be unsure of.
_DOUBT = 0.1

By = Literal["inputs", "sections"]


@attrs.frozen(eq=False, repr=False)
class Explanation:
    """What `explain` found. Print it to read it.

    Attributes
    ----------
    sample : Sample
        The rows. Their report has the findings in its `details`, so every saved report shows them.
    """

    sample: Sample

    def __repr__(self) -> str:
        return "\n\n".join(own.as_text() for own in answers_in(self.sample.report.details))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report, with the findings.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .html, .xlsx, .json or .txt.
        """
        formats.save_report(self.sample.report, self.sample, path)


def explain(
    source: Source,
    output: Output | None = None,
    level: float = 0.9,
    *,
    n: int | None = None,
    by: By | None = None,
    rng: RngLike = None,
    progress: Callable[[str], object] | None = None,
) -> Explanation:
    """Say how sure a quantile is, what drives it, which correlations matter, and how bad it can be.

    A question that cannot be answered for this model gets the reason in place of its answer.

    Parameters
    ----------
    source : Source
        The model. It is run on several million rows, so its output should be cheap.
    output : str or function, optional
        A column's name, a formula or a function of a Sample. By default, the model's last output.
    level : float, default 0.9
        The quantile.
    n : int, optional
        The number of rows to draw. By default the model's own, or else 100,000.
    by : {"inputs", "sections"}, optional
        By default it is by section if the model has sections and over 20 inputs.
    rng : int, sequence of int or NumPy generator, optional
        The seed. By default, the model's own.
    progress : function, optional
        It is called with each question, as work on that starts.

    Returns
    -------
    Explanation
        Print it, or save it as a report.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> laws = {"slab": "pert(90, 100, 150)", "frame": "pert(200, 240, 330)"}
    >>> source = covary.prepare(covary.Target(laws, outputs={"total": "slab + frame"}))
    >>> print(analysis.explain(source, n=10_000, rng=1))  # doctest: +ELLIPSIS
    How sure is the answer?
    The P90 of total is 39...
    """
    if not isinstance(source, Source):
        raise CovaryError("explain takes a Source. Give covary.prepare(target).")
    target = source.target
    if output is None and not target.outputs:
        raise CovaryError("the model has no output. Name a column or a formula to explain.")
    is_large = len(target.names) > _MOST_INPUTS_BY_NAME and bool(target.sections)
    by = by or ("sections" if is_large else "inputs")
    seed = resolve_seed(target.seed if rng is None else rng)
    usual = min(
        target.rows or _ROWS, _MOST_VALUES // len(target.names), source._parts.length or 10**18
    )
    s = source.sample(usual if n is None else n, seed)
    job = _Job(
        source,
        s,
        list(target.outputs)[-1] if output is None else _own_spelling(output, s),
        as_level(level),
        one_of("by", by, ("inputs", "sections")),  # type: ignore[arg-type]
        seed,
    )
    sureness.mean(s, job.output)  # A fault in the output is an error, and not a finding.

    findings = []
    for question, answer in job.questions.items():
        if progress is not None:
            progress(question)
        try:
            findings.append(answer(question))
        except CovaryError as error:
            findings.append(Answer(question, [f"This has no answer here, as {error}"]))
    details = {**s.report.details, "findings": [attrs.asdict(own) for own in findings]}
    return Explanation(attrs.evolve(s, report=attrs.evolve(s.report, details=details)))


def _own_spelling(output: Output, s: Sample) -> Output:
    is_column = isinstance(output, str) and output in s
    return s.names[positions([output], s.names)[0]] if is_column else output


@attrs.frozen(eq=False)
class _Job:
    source: Source
    s: Sample
    output: Output
    level: float
    by: By
    seed: Seed

    @property
    def questions(self) -> dict[str, Callable[[str], Answer]]:
        return {
            "How sure is the answer?": self._sureness,
            "What drives it?": self._drivers,
            "Which correlations matter?": self._effects,
            "How bad could it be?": self._range,
        }

    @property
    def _figure(self) -> str:
        return f"{level_name(self.level)} of {output_name(self.output)}"

    def _sureness(self, question: str) -> Answer:
        s, output, level = self.s, self.output, self.level
        point = sureness.quantile(s, output, level)
        is_low = level < 0.5
        means = sureness.tail_means(s, output, level, lower=is_low)
        tail = means[output_name(output)]
        sentences = [
            _sentence(f"The {self._figure} is", point),
            _sentence("The mean is", sureness.mean(s, output)),
            f"In brackets are 95% intervals for the error of drawing only {len(s):,} rows.",
            *self._rows_needed(point),
            _sentence(f"Beyond the {level_name(level)}, the mean is", tail),
        ]
        terms = self._terms()
        if not terms:
            return Answer(question, sentences)
        sentences[-1] += " These add most to that:"
        return Answer(
            question, sentences, _bars(Estimates({name: means[name] for name in terms}), 1)
        )

    def _rows_needed(self, point: Estimate) -> list[str]:
        half = (point.high - point.low) / 2
        if not 0 < half < math.inf:
            return []
        within = 10 ** math.floor(math.log10(half))
        try:
            needed = sureness.rows_needed(self.s, self.output, self.level, within=within).value
        except CovaryError:  # Too few rows lie in the tail to tell.
            return []
        return [
            f"To know the {level_name(self.level)} to ±{shown([within], within, digits=1)[0]}, "
            f"draw about {float(f'{needed:.2g}'):,.0f}."
        ]

    def _terms(self) -> list[str]:
        """The columns that the output is the plain sum of, if it is."""
        s = self.s
        model = Model.of(self.source.target, self.output, s.report)
        formula = model.deriver.columns.formulas.get(model.name)
        names = [name for name in (formula.needs if formula else ()) if name in s.names]
        if len(names) < 2 or s.labels.keys() & names:
            return []
        total = s.values[:, positions(names, s.names)].sum(axis=1)
        return names if np.allclose(total, results_of(s, self.output), rtol=1e-9, atol=0) else []

    def _drivers(self, question: str) -> Answer:
        shares = drivers(self.source, self.output, by=self.by, rng=self.seed)
        name, first = shares._largest(1)[0]
        sentence = (
            f"The greatest share of the variance of {output_name(self.output)} is that of {name}, "
            f"at {first.value:.0%}. Inputs that move together split what they have in common."
        )
        return Answer(question, [sentence, *shares._remarks()], _bars(shares, 1), are_shares=True)

    def _effects(self, question: str) -> Answer:
        effects = correlation_effects(self.s, self.output, self.level, by=self.by)
        if not effects:
            return Answer(question, ["None does, since the model has no two inputs that vary."])
        # Among many pairs, the greatest estimates would otherwise be those with the most noise.
        margin = -float(normal_quantile(0.025 / len(effects))) / t_factor(math.inf)
        clear = {
            pair: own
            for pair, own in effects.items()
            if not abs(own.value) < margin * (own.high - own.value)
        }
        sentences = [
            f"If one {self.s.report.measure} correlation were {_DOUBT:g} higher, the "
            f"{self._figure} would move by about this much. Ask an expert about the largest."
        ] * bool(clear)
        if len(clear) < min(len(effects), _MOST_BARS):
            sentences.append(
                f"No {'other ' * bool(clear)}effect stands clear of the noise in these rows."
            )
        bars = _bars(Estimates(clear), _DOUBT, self._blank_pairs(effects))
        return Answer(question, [*sentences, *effects._remarks()], bars)

    def _blank_pairs(self, effects: Estimates[tuple[str, str]]) -> set[int]:
        """The estimates, by their identity, of the pairs of inputs that are not stated."""
        stated = self.source.target.correlation.values
        place = {name: k for k, name in enumerate(self.source.target.names)}
        return {
            id(estimate)
            for (a, b), estimate in effects.items()
            if a in place and b in place and math.isnan(stated[place[a], place[b]])
        }

    def _range(self, question: str) -> Answer:
        target = self.source.target
        if len(target.names) > _MOST_INPUTS_TO_REARRANGE:
            raise CovaryError(f"the model has over {_MOST_INPUTS_TO_REARRANGE} inputs.")
        if any(part.is_conditioned or len(part.rewritten) for part in self.source._parts.members):
            raise CovaryError("the rows do not have the stated marginals.")
        n = min(len(self.s), _VALUES_TO_REARRANGE // len(target.names))
        sentences = []
        with gathered() as told:
            for keeps in (True, False):
                options: dict[str, Any] = {"n": n, "keep_correlation": keeps, "rng": self.seed}
                try:
                    sentences.append(
                        repr(quantile_range(target, self.output, self.level, **options))
                    )
                except CovaryError as error:
                    if not keeps:
                        raise
                    sentences.append(f"The correlation cannot be held here, as {error}")
        # The Source has already told of any fault in the request.
        warn(() if self.source.report.status != "exact" else dict.fromkeys(told))
        return Answer(question, sentences)


def _sentence(opening: str, estimate: Estimate) -> str:
    return f"{opening} {estimate._figures()}. {estimate.remark}".strip()


def _bars(estimates: Estimates[Any], scale: float, blank: set[int] | None = None) -> list[Bar]:
    bars = []
    for name, own in estimates._largest(_MOST_BARS):
        scaled = Estimate(scale * own.value, scale * own.low, scale * own.high)
        label = f"{name} (blank)" if id(own) in (blank or ()) else name
        text = scaled._figures(as_share=estimates._are_shares)
        bars.append(Bar(label, scaled.value, scaled.low, scaled.high, text))
    return bars
