"""The cell means that a statsmodels formula implies, as weights on its coefficients.

As in emmeans, other factors are averaged with equal weights, and covariates are at their means.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._design.layout import MOST_LEVELS, Layout, check_cells
from .._phrases import joined
from .._spelling import label_of
from .fit_checks import is_a

_COUNT_MODELS = "Poisson", "NegativeBinomial", "NegativeBinomialP", "GeneralizedPoisson"


class _Term(NamedTuple):
    variables: list[str]  # the data's columns that it uses
    columns: list[str]  # of the design


def scale_of(fit: Any) -> str | None:
    """Return what a difference is once it is exponentiated, or None if it should not be."""
    model = fit.model
    link = type(getattr(getattr(model, "family", None), "link", None)).__name__.lower()
    is_logistic = getattr(getattr(model, "distr", None), "name", "") == "logistic"
    if link == "logit" or is_logistic or is_a(model, "Logit"):
        return "odds ratio"
    if is_a(model, "PHReg"):
        return "hazard ratio"
    is_of_logarithms = re.fullmatch(r"(np\.|numpy\.)?log\([^,]*\)", str(model.endog_names))
    is_count = any(is_a(model, kind) for kind in _COUNT_MODELS)
    return "ratio" if link == "log" or is_count or is_of_logarithms else None


class ReferenceGrid:
    """A fit's formula, with the levels of its factors and the means of its covariates."""

    def __init__(self, fit: Any) -> None:
        """Read the record that patsy or formulaic made, or refuse a fit that has none."""
        import pandas

        data = fit.model.data
        self._spec: Any = getattr(data, "model_spec", getattr(data, "design_info", None))
        if self._spec is None or getattr(data, "frame", None) is None or np.ndim(fit.params) > 1:
            raise ValueError(
                "the fit must be of one equation, from a formula, and still have its data. For "
                "any other, give from_estimates the contrasts of its coefficients"
            )
        frame = pandas.DataFrame(data.frame)
        used = _columns_in(str(getattr(fit.model, "formula", "")), frame)
        if hasattr(self._spec, "factor_infos"):
            kinds = {f.name(): info.type for f, info in self._spec.factor_infos.items()}
            slices = [([f.name() for f in t.factors], s) for t, s in self._spec.term_slices.items()]
        else:
            kinds = {code: state[0].value for code, state in self._spec.encoder_state.items()}
            slices = [([f.expr for f in t.factors], s) for t, s in self._spec.term_slices.items()]
        names = list(self._spec.column_names)
        self._terms = [_Term(_columns_in(" ".join(codes), frame), names[s]) for codes, s in slices]
        variables = list(dict.fromkeys(name for term in self._terms for name in term.variables))
        self._frame = frame.dropna(subset=list({*used, *variables}))[variables]
        coded = " ".join(code for code, kind in kinds.items() if kind == "categorical")
        self._categorical = {*_columns_in(coded, frame)}
        self._categorical |= {name for name in variables if self._frame[name].nunique() == 2}

    def default_factors(self, compared: Sequence[str]) -> list[str]:
        """Return the categorical variables of the highest interaction that holds those."""
        terms = [[v for v in term.variables if v in self._categorical] for term in self._terms]
        holding = {frozenset(term): term for term in terms if set(compared) <= set(term)}.values()
        most = max(map(len, holding), default=0)
        if most < 2:
            subject = f" that holds {joined(list(map(repr, compared)))}" if compared else ""
            raise ValueError(
                f"the model has no interaction of factors{subject}, and so takes the belief as "
                "certain. Fit it with that term, as in y ~ a * b, with C() round a numeric factor"
            )
        highest = [term for term in holding if len(term) == most]
        if highest[1:]:
            choices = joined([":".join(term) for term in highest])
            raise ValueError(f"{choices} could each be the belief: name the `factors`")
        return highest[0]

    def _levels(self, name: str) -> list[Any]:
        return list(self._frame[name].drop_duplicates().sort_values())

    def layout(self, factors: Sequence[str]) -> Layout:
        """Return a layout with one run for each combination of those factors' levels."""
        for name in factors:
            if name not in self._frame or self._frame[name].nunique() > MOST_LEVELS:
                raise ValueError(
                    f"a factor must be one of the model's variables, {joined(list(self._frame))}, "
                    f"with up to {MOST_LEVELS} levels, but {name!r} is not"
                )
        levels = tuple(tuple(map(label_of, self._levels(name))) for name in factors)
        check_cells(sizes := list(map(len, levels)))
        cells = np.arange(np.prod(sizes))
        ordered = tuple(name for name in factors if self._frame[name].dtype == "category")
        return Layout(tuple(factors), levels, cells, np.ones_like(cells), (), {}, ordered=ordered)

    def weights(self, layout: Layout, coefficients: Sequence[str]) -> Array:
        """Return each cell's mean as [cell, coefficient]. Each term needs only its own grid."""
        discrete = self._categorical | set(layout.factors)
        usual = {
            name: self._levels(name)[0] if name in discrete else self._frame[name].mean()
            for name in self._frame
        }
        weights = np.zeros((len(layout.cells), len(coefficients)))
        for term in self._terms:
            asked = [name for name in term.variables if name in layout.factors]
            names = asked + [v for v in term.variables if v in discrete and v not in asked]
            rows = itertools.product(*map(self._levels, names))
            design = self._design([usual | dict(zip(names, row, strict=True)) for row in rows])
            columns = [name for name in term.columns if name in coefficients]
            sizes = [len(self._levels(name)) for name in asked]
            if columns:
                means = (
                    design[columns].to_numpy(float).reshape(*sizes, -1, len(columns)).mean(axis=-2)
                )
                codes = tuple(layout.level_codes(layout.factors.index(name)) for name in asked)
                weights[:, list(map(list(coefficients).index, columns))] = means[codes]
        return weights

    def _design(self, rows: list[dict[str, Any]]) -> Any:
        """Return the formula's design for those rows of data, as a frame."""
        import pandas

        kinds = {name: self._frame[name].dtype for name in self._categorical}
        grid = pandas.DataFrame(rows).astype(kinds)
        if not hasattr(self._spec, "factor_infos"):
            return self._spec.get_model_matrix(grid, output="pandas")
        import patsy

        return patsy.build_design_matrices([self._spec], grid, return_type="dataframe")[0]


def _columns_in(code: str, frame: Any) -> list[str]:
    """Return the frame's columns that some code of a formula uses, in their order there."""
    words = re.findall(
        r"Q\(['\"](.*?)['\"]\)|`(.*?)`|'.*?'|\".*?\"|(?<![\w.])(\w+)\b(?![.(=])", code
    )
    return list(dict.fromkeys(name for each in words if (name := "".join(each)) in frame))
