"""Errors with random terms, such as whole plots or animals (docs/method/random_terms.md).

The variances are estimated by REML, and the errors and df are Kenward and Roger's. Where fitting
the units as fixed blocks gives the same estimates, that is done instead, and the result is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._design.adjusting import AdjustedMeans
from .._design.choices import Design
from .._design.experiment import Experiment
from .._design.layout import Layout
from .._design.observed import Observed
from .._design.residuals import Residuals
from .._question.error_summary import ErrorSummary, Setting, one_runs_deviation, range_of_dfs
from .._question.estimands import Estimands
from .._question.of_experiment import least_squares_question
from .._question.question import Question
from .._reading.runs import Responses
from . import reml
from .assumptions import doubts_of_one_variance
from .base import ErrorModel
from .kenward_roger import CopiesWithMoments, Moments, with_estimated_variances
from .one_variance import OneVariance, least_squares_noise
from .random_terms import RandomTerms, Weighting

_NO_RULE = "with random terms each estimate gets its own rule, so leave rule out"


def model_with_random_terms(design: Design, layout: Layout, estimands: Estimands) -> ErrorModel:
    """Return the exact model with the units as blocks if it loses nothing, or else the mixed one.

    It loses nothing if the targets, and the parts of the belief that bear on them, have weights
    that sum to 0 within every unit.
    """
    experiment = Experiment(design, layout, is_adjusted=True)
    terms = _terms_of(experiment)
    if not experiment.unmeasured:
        question = least_squares_question(experiment, estimands)
        relevant_belief = question.reduction.combinations @ question.restrictions
        is_balanced = terms.is_balanced_in(np.vstack([question.targets, relevant_belief]))
        if is_balanced and (fixed := _with_units_as_blocks(experiment, estimands, question)):
            return UnitsAsBlocks(fixed, estimands)
    return VarianceComponents(experiment, estimands, terms)


class VarianceComponents(ErrorModel):
    """Each random term has a variance of its own. The layout's terms hold them, as `Term.sd`."""

    why_rules_wait = (
        "with these random terms the variances, and so the rules, come from each experiment's data"
    )

    def __init__(self, experiment: Experiment, estimands: Estimands, terms: RandomTerms) -> None:
        super().__init__(experiment, estimands)
        self._terms = terms

    def estimate(self, responses: Responses) -> VarianceComponents:
        experiment = self.experiment
        residuals = experiment.means.fit(responses.values)[1]
        least_squares_noise(experiment, residuals, responses)  # It refuses constant data.
        ratios = reml.estimated_ratios(self._terms, residuals)
        estimated = experiment.with_random_sds([math.sqrt(ratio) for ratio in ratios])
        return VarianceComponents(estimated, self.estimands, self._terms)

    def adjust(self, question: Question) -> Question:
        moments = Weighting(self._terms, _ratios(self.experiment)).moments()
        return with_estimated_variances(question, moments, len(self.experiment.unmeasured))

    def observe(self, responses: Responses) -> Observed:
        means, residuals = self.experiment.means.fit(responses.values)
        fit = reml.Fit(self._terms, _ratios(self.experiment), residuals)
        return Observed(means + fit.change_of_means, fit.sigma)

    def doubts(
        self, responses: Responses, residuals: Residuals | None, lowest_mean: float
    ) -> list[str]:
        return doubts_of_one_variance(self.experiment, responses, residuals, lowest_mean)

    def at_other_sizes(self, question: Question) -> CopiesWithMoments:
        return CopiesWithMoments(self.experiment, question, _moments_of)

    def describe(self, question: Question) -> RandomTermsSummary:
        terms = tuple((term.name, term.count, term.sd) for term in self.experiment.layout.random)
        as_blocks = _with_units_as_blocks(self.experiment, self.estimands, question)
        return RandomTermsSummary(terms, blocks_would_be_exact=as_blocks is not None)

    def check_own_rule(self) -> None:
        raise ValueError(_NO_RULE)


class UnitsAsBlocks(OneVariance):
    """Random terms whose variances do not matter, as every comparison is within their units."""

    def describe(self, question: Question) -> RandomTermsSummary:
        random = self.experiment.layout.random
        return RandomTermsSummary(tuple((term.name, term.count, None) for term in random), False)

    def check_own_rule(self) -> None:
        raise ValueError(_NO_RULE)


@dataclass(frozen=True)
class RandomTermsSummary(ErrorSummary):
    """What reports say of random terms."""

    # Each term's name, its number of units, and its standard deviation over σ. That is None if the
    # term was fitted as blocks.
    terms: tuple[tuple[str, int, float | None], ...]
    blocks_would_be_exact: bool  # The terms, given as blocks, could answer the question too.

    @property
    def groupings(self) -> tuple[str, ...]:
        return ("random unit",)

    @property
    def is_approximate(self) -> bool:
        return any(sd is not None for _, _, sd in self.terms)

    @property
    def lists_each_df(self) -> bool:
        return True

    def noise(self, setting: Setting) -> str:
        if not self.is_approximate:
            return super().noise(setting)
        dfs = range_of_dfs(setting.dfs)
        if setting.is_plan:
            return dfs
        return f"{one_runs_deviation(setting)}, within its units: {setting.sigma:.4g}; {dfs}"

    def lines(self, setting: Setting) -> list[str]:
        """Return a line for each term, and then whether the result is exact or approximate."""
        lines = self.term_lines(setting)
        if not self.is_approximate:
            lines.append(
                "Every comparison is balanced within these units, so they are fitted as blocks, "
                "which is exact."
            )
            return lines
        lines.append(
            "The intervals are approximate, as Kenward and Roger's are, and so is their price."
        )
        if self.blocks_would_be_exact and setting.gives_advice:
            names = " ".join([*setting.about.blocks, *(name for name, _, _ in self.terms)])
            lines.append(
                f"Chosen in advance, --block {names} is the exact way: it compares only within the "
                "units."
            )
        return lines

    def term_lines(self, setting: Setting) -> list[str]:
        """Return a line for each term, with its units and any standard deviation."""
        lines = []
        for name, units, sd in self.terms:
            line = f"Random term {name}: {units:,} units"
            if sd is not None and setting.is_plan:
                line += f", standard deviation taken as {sd:.4g} sigma"
            elif sd is not None and setting.sigma is not None:
                line += f", standard deviation {sd * setting.sigma:.4g}"
            lines.append(line)
        return lines

    def json_fields(self, sigma: float) -> dict[str, Any]:
        terms = [
            {"term": name, "units": units, "sd": None if sd is None else sd * sigma}
            for name, units, sd in self.terms
        ]
        return super().json_fields(sigma) | {"random": terms, "approximate": self.is_approximate}

    def constant_columns(self) -> dict[str, Any]:
        names = " + ".join(name for name, _, _ in self.terms)
        return {"random": names, "approximate": self.is_approximate}

    def record(self) -> dict[str, Any]:
        return {"random": self.terms, "blocks_would_be_exact": self.blocks_would_be_exact}


def _with_units_as_blocks(
    experiment: Experiment, estimands: Estimands, question: Question
) -> Experiment | None:
    """Refit the random terms as blocks. Return None if a target is then not estimable."""
    layout = experiment.layout
    for term in layout.random:
        if not set(estimands.compared) & set(layout.factors_varying_within(term)):
            return None  # Nothing is compared within this term's units.
    try:
        fixed = Experiment(experiment.design, layout, has_fixed_units=True)
        labels = least_squares_question(fixed, estimands).description.labels
    except ValueError:
        return None
    return fixed if labels == question.description.labels else None


def _terms_of(experiment: Experiment) -> RandomTerms:
    assert isinstance(experiment.means, AdjustedMeans)
    return RandomTerms(experiment.layout, experiment.means)


def _ratios(experiment: Experiment) -> Array:
    """Return each random term's variance over σ²."""
    return np.array([term.sd**2 for term in experiment.layout.random])


def _moments_of(experiment: Experiment) -> Moments:
    return Weighting(_terms_of(experiment), _ratios(experiment)).moments()
