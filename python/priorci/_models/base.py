"""What every error model does for a plan."""

from __future__ import annotations

import copy
import dataclasses
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from .._checks import Array
from .._data.runs import Responses
from .._design.estimands import Estimands
from .._report.model_description import ModelDescription
from .._runtime import warn
from .basis import Basis, Stratum
from .experiment import Experiment
from .observed import Observed
from .of_experiment import least_squares_question
from .question import Question
from .residuals import Residuals, least_squares_residuals
from .scaling import Scalable
from .score_power import ScorePower


class Model(ABC):
    """How an experiment's responses vary, and what that does to the question asked of it.

    A model is immutable. Before the data it has the variances that the design expects, and
    `estimate` gives a copy with those that the responses show.
    """

    # Why the rules must wait for each experiment's data, as the start of a sentence. It is None if
    # the rules depend on the design alone, which is what makes an analysis exact.
    why_rules_wait: str | None = None
    planning_sigma: float | None = None  # The σ for a sample size, if the user need not give one.

    variances: str | None = None  # why they are pooled or not, as `Description` has it

    def __init__(self, experiment: Experiment, estimands: Estimands) -> None:
        self.experiment = experiment
        self.estimands = estimands

    @property
    def is_ratio(self) -> bool:
        """Whether the intervals are reported exponentiated."""
        return self.experiment.design.log

    @property
    def knows_its_errors(self) -> bool:
        """Whether a plan can state its standard errors, if only as multiples of σ."""
        return True

    @property
    def pooled(self) -> Model:
        """The same model with one variance, which is this one unless it has own variances."""
        return self

    @property
    def random_sds(self) -> list[float]:
        """The standard deviation over σ of each random term that is not fitted as blocks."""
        return [term.sd for term in self.experiment.fitted.random]

    def because(self, variances: str) -> Self:
        """Return the same model, with that reason for its variances."""
        other = copy.copy(self)
        other.variances = variances
        return other

    def least_squares(self) -> Question:
        """Return the estimands as matrices, with the errors of least squares."""
        return least_squares_question(self.experiment, self.estimands)

    def question(self, is_new: bool = True) -> Question:
        """Return the estimands as matrices, with this model's errors and its description."""
        question = self.least_squares()
        if question.confounding and is_new:
            warn(question.confounding, is_noted=True)
        about = dataclasses.replace(
            question.description, model=self.describe(question), variances=self.variances
        )
        return self.basis().ask(dataclasses.replace(question, description=about))

    def estimate(self, responses: Responses) -> Model:
        """Return the model with the variances that those responses show.

        This is the only place where responses may affect a rule. An exact model learns nothing.
        """
        return self

    def basis(self) -> Basis:
        """Return the errors of the cell means, over σ. By default they are least squares'."""
        return Basis.of_cells(self.experiment.means.root, self.experiment.df)

    def strata(self, rows: Array) -> list[Stratum] | None:
        """Return the parts of those contrasts' covariance, if groups have their own variances."""
        return None

    @abstractmethod
    def observe(self, responses: Responses) -> Observed:
        """Return the estimated cell means, and the σ̂ that multiplies the question's errors."""

    def residuals(self, responses: Responses) -> Residuals | None:
        """Return the residuals of a sample of the runs, or None if none are left."""
        if responses.scatter is not None:  # A table of summaries does not have the runs.
            return None
        return least_squares_residuals(self.experiment.layout, responses.values)

    def observations(self, responses: Responses) -> Array | None:
        """Return each run's value for a plot of the means, or None if it should show none."""
        if responses.scatter is not None:
            return None
        return np.exp(responses.values) if self.experiment.design.log else responses.values

    def notes(self, responses: Responses, is_unbounded: bool) -> list[str]:
        """Return a report's sentences on these responses, whose ends may be unbounded."""
        return []

    def check_planning(self, sigma: Any) -> None:
        """Refuse to work out a power or a size, with that σ or with None, if this model cannot."""
        return

    @abstractmethod
    def at_other_sizes(self, question: Question) -> Scalable:
        """Return the same design and question at any number of replicates, for planning."""

    def score_power(self, count: int | None = None) -> ScorePower | None:
        """Return what a score test's power needs, as planned or at that size, if there is one."""
        return None

    def as_analysed(self) -> Model:
        """Return the model whose price is true of the analysis, if a stored plan's is not."""
        return self

    def describe(self, question: Question) -> ModelDescription:
        """Return what reports say of this model. `question` is that of least squares."""
        return ModelDescription()

    def record(self) -> dict[str, Any]:
        """Return the fields that this model adds to a saved plan's record of its experiment.

        They are what `estimate` learned, since the plan of a result is stored with its rules.
        """
        return {"variances_reason": self.variances} if self.variances else {}

    def restored(self, record: dict[str, Any]) -> Model:
        """Return the model with what `record` stored, which is among that record's fields."""
        return self

    def check_given_rule(self) -> None:
        """Refuse a rule that the user made beforehand, if this model cannot use one."""
        return

    def require_fixed_rules(self, action: str) -> None:
        """Refuse an action, such as "export", that needs the rules to be known before the data."""
        if self.why_rules_wait:
            raise ValueError(self.needs_a_table(action))

    def needs_a_table(self, action: str) -> str:
        """Return the message which refuses that action."""
        return f"{self.why_rules_wait}, so the plan cannot {action}: give a table to analyse"
