"""A fitted model, whether priorci fitted it or another library did."""

from __future__ import annotations

from typing import NamedTuple

from ..observed import Observed
from .design import ModelDesign


class Fit(NamedTuple):
    design: ModelDesign
    observed: Observed
