"""What a result keeps of its data, so that it can give the means and the analysis of variance."""

from __future__ import annotations

import dataclasses
import math
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.outcomes import Normal
from .._models.base import Model
from .._models.basis import Basis
from .._models.choosing import has_choice_of_variances, model_for
from .._models.experiment import Experiment
from .._models.observed import Observed
from .._models.of_experiment import least_squares_question
from .._models.own_variances import with_chosen_variances
from .._models.question import Question
from .._report.tables import TermTest
from .._storage.formats import Record

if TYPE_CHECKING:
    from .plan import Plan


def _of_means(estimands: Estimands) -> Estimands:
    """Return the same belief and averages, for an individual interval of each mean."""
    return dataclasses.replace(
        estimands, subject="cell means", simultaneous=False, compared=(), control=None, contrasts=()
    )


class Runs(NamedTuple):
    """An experiment's responses, with the plan that is for those very runs."""

    plan: Plan
    responses: Responses

    @property
    def _model(self) -> Model:
        assert self.plan._model is not None
        return self.plan._model

    def _refitted(self, estimands: Estimands) -> Model:
        """Return the model for another question, with the variances that the result has."""
        model = self._model
        design = model.experiment.design
        with warnings.catch_warnings(action="ignore"):  # The analysis gave them.
            if has_choice_of_variances(design) and not design.outside:
                assert isinstance(design.outcome, Normal)
                outcome = dataclasses.replace(design.outcome, equal_var=model.pooled is model)
                design = dataclasses.replace(design, outcome=outcome)
            fitted = model_for(design, model.experiment.layout, estimands).estimate(self.responses)
        return (
            with_chosen_variances(fitted, self.responses)
            if has_choice_of_variances(design)
            else fitted
        )

    def tests(self) -> list[TermTest]:
        from .._models.anova import tests_of

        model = self._model  # Units that were fitted as blocks would hide the terms between them.
        estimands = (
            _of_means(model.estimands) if model.experiment.has_fixed_units else model.estimands
        )
        return tests_of(self._refitted(estimands), self.responses)

    def means(self) -> tuple[Question, Observed, bool]:
        """Return the question of the means, their estimates, and whether they are exponentiated."""
        model = self._refitted(_of_means(self._model.estimands))
        return model.question(is_new=False), model.observe(self.responses), model.is_ratio

    def observations(self, labels: tuple[Any, ...], is_ratio: bool) -> list[Array] | None:
        """Return the values behind each of those means, on the scale that is reported."""
        if (values := self._model.observations(self.responses)) is None:
            return None
        values = np.exp(values) if is_ratio and not self._model.is_ratio else values
        layout, averaged = self._model.experiment.layout, self._model.estimands.averaged
        kept = [k for k in range(len(layout.sizes)) if k not in averaged]
        sizes = [layout.sizes[k] for k in kept]
        codes = (
            np.ravel_multi_index([layout.level_codes(k) for k in kept], sizes)
            if kept
            else 0 * layout.cells
        )
        parts = np.split(
            values[np.argsort(codes.astype(np.int16), kind="stable")],
            np.cumsum(np.bincount(codes, minlength=math.prod(sizes))),
        )
        places = (
            [layout.levels[k].index(level) for k, level in zip(kept, label, strict=True)]
            for label in labels
        )
        return [parts[np.ravel_multi_index(place, sizes) if kept else 0] for place in places]

    def record(self) -> Record:
        values, scatter = self.responses.values, self.responses.scatter
        return {
            "plan": self.plan,
            "values": values.tolist(),
            "scatter": None if scatter is None else scatter.tolist(),
        }


class FittedCells(NamedTuple):
    """The cell means that another package's fit implies."""

    factors: tuple[str, ...]
    levels: tuple[tuple[Any, ...], ...]
    estimands: Estimands
    estimates: Array
    root: Array  # of their covariance
    unknown: Array  # as for `Means`
    df: float
    is_least_squares: bool
    has_level: bool  # Cox's model, for one, has only ratios.
    is_ratio: bool  # The means are exponentiated.

    @property
    def _layout(self) -> Layout:
        cells = np.arange(len(self.estimates))
        return Layout(self.factors, self.levels, cells, np.ones_like(cells), (), {})

    def tests(self) -> list[TermTest]:
        """Return Wald's test of each term that the model has, by the fit's own covariance."""
        from .._models.anova import terms_of, wald_test, with_effect_size

        found = (
            wald_test(
                ":".join(self.factors[k] for k in effect),
                rows,
                self.estimates,
                self.root,
                lambda _: self.df,
            )
            for effect, rows in terms_of(self._layout, self.unknown)
        )
        return [with_effect_size(test) if self.is_least_squares else test for test in found if test]

    def means(self) -> tuple[Question, Observed, bool]:
        """Return the question of the means, their estimates, and whether they are exponentiated."""
        if not self.has_level:
            raise ValueError("this model has no means of its own: plot its ratios, with kind='new'")
        experiment = Experiment(Design(factors=self.factors, declared={}), self._layout)
        experiment.means.unknown = self.unknown
        question = least_squares_question(experiment, _of_means(self.estimands), df=self.df)
        question = dataclasses.replace(
            question, description=dataclasses.replace(question.description, counts=None)
        )
        return (
            Basis.of_cells(self.root, self.df).ask(question),
            Observed(self.estimates, 1.0),
            self.is_ratio,
        )

    def observations(self, labels: tuple[Any, ...], is_ratio: bool) -> None:
        return None

    def record(self) -> Record:
        fields = {
            name: v.tolist() if isinstance(v, np.ndarray) else v
            for name, v in self._asdict().items()
        }
        return fields | {"estimands": dataclasses.asdict(self.estimands)}


Source = Runs | FittedCells


def restored_source(record: Record) -> Source:
    """Return the source whose `record` that is."""
    fields: Any = {
        name: np.array(v, float) if isinstance(v, list) else v for name, v in record.items()
    }
    if "plan" in record:
        return Runs(
            record["plan"], Responses(None, fields["values"], None, scatter=fields["scatter"])
        )
    return FittedCells(**fields | {"estimands": Estimands(**record["estimands"])})
