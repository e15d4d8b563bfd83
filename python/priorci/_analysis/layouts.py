"""Pickles of `priorci.layout` name this function by this path."""

from .._api.layouts import _restored_runs

__all__ = ["_restored_runs"]
