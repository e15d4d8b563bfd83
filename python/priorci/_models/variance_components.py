"""Errors with random terms, such as whole plots or animals (docs/method/random_terms.md).

The variances are estimated by REML, and the errors and df are Kenward and Roger's. Where fitting
the units as fixed blocks gives the same estimates, that is done instead, and the result is exact.
"""

from __future__ import annotations

import math

import numpy as np

from .._checks import Array
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._report.variances_description import RandomTermsDescription
from . import reml
from .adjusting import AdjustedMeans
from .base import Model
from .basis import Basis
from .experiment import Experiment
from .kenward_roger import CopiesWithPrecision, Precision
from .observed import Observed
from .of_experiment import least_squares_question
from .one_variance import OneVariance, least_squares_noise
from .question import Question
from .random_terms import RandomTerms, Weighting

_NO_RULE = "with random terms each estimate gets its own rule, so leave rule out"


def model_with_random_terms(design: Design, layout: Layout, estimands: Estimands) -> Model:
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


class VarianceComponents(Model):
    """Each random term has a variance of its own. The layout's terms hold them, as `Term.sd`."""

    why_rules_wait = (
        "with these random terms the variances, and so the rules, come from each experiment's data"
    )

    def __init__(self, experiment: Experiment, estimands: Estimands, terms: RandomTerms) -> None:
        super().__init__(experiment, estimands)
        self._terms = terms
        self._last: tuple[Responses, Observed] | None = None  # The check needs this fit too.

    def estimate(self, responses: Responses) -> VarianceComponents:
        experiment = self.experiment
        residuals = experiment.means.fit(responses.values)[1]
        least_squares_noise(experiment, residuals, responses)  # It refuses constant data.
        ratios = reml.estimated_ratios(self._terms, residuals)
        estimated = experiment.with_random_sds([math.sqrt(ratio) for ratio in ratios])
        return VarianceComponents(estimated, self.estimands, self._terms)

    def basis(self) -> Basis:
        precision = Weighting(self._terms, _ratios(self.experiment)).precision()
        return precision.basis(len(self.experiment.unmeasured))

    def observe(self, responses: Responses) -> Observed:
        if self._last is None or self._last[0] is not responses:
            means, residuals = self.experiment.means.fit(responses.values)
            fit = reml.Fit(self._terms, _ratios(self.experiment), residuals)
            self._last = responses, Observed(means + fit.change_of_means, fit.sigma)
        return self._last[1]

    def at_other_sizes(self, question: Question) -> CopiesWithPrecision:
        return CopiesWithPrecision(self.experiment, question, _precision_of)

    def describe(self, question: Question) -> RandomTermsDescription:
        terms = tuple((term.name, term.count, term.sd) for term in self.experiment.layout.random)
        as_blocks = _with_units_as_blocks(self.experiment, self.estimands, question)
        return RandomTermsDescription(terms, blocks_would_be_exact=as_blocks is not None)

    def check_given_rule(self) -> None:
        raise ValueError(_NO_RULE)


class UnitsAsBlocks(OneVariance):
    """Random terms whose variances do not matter, as every comparison is within their units."""

    def describe(self, question: Question) -> RandomTermsDescription:
        random = self.experiment.layout.random
        return RandomTermsDescription(
            tuple((term.name, term.count, None) for term in random), False
        )

    def check_given_rule(self) -> None:
        raise ValueError(_NO_RULE)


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


def _precision_of(experiment: Experiment) -> Precision:
    return Weighting(_terms_of(experiment), _ratios(experiment)).precision()
