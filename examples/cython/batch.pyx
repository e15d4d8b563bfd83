# cython: boundscheck=False, wraparound=False
"""A prange loop that calls priorci for each experiment, without the GIL."""

import numpy as np

from cython.parallel cimport prange
from priorci cimport capi


cdef int check(capi.priorci_status status) except -1 nogil:
    if status != capi.PRIORCI_OK:
        with gil:  # the message belongs to the thread that failed
            raise ValueError(capi.priorci_last_error().decode())
    return 0


cdef capi.priorci_rule* to_c(rule) except NULL:
    """The C form of an optimised rule, or of one from Rule.from_knots."""
    cdef const double[::1] loadings = rule.problem.loadings, scales = rule.problem.scales
    cdef const double[::1] knots = rule.knots, b = rule.b(rule.knots), s = rule.s(rule.knots)
    cdef capi.priorci_problem* problem = NULL
    cdef capi.priorci_rule* made = NULL
    check(capi.priorci_problem_create(
        &loadings[0], &scales[0], len(loadings), rule.problem.df, rule.problem.confidence, &problem))
    try:
        check(capi.priorci_rule_create(problem, &knots[0], &b[0], &s[0], len(knots), &made))
    finally:
        capi.priorci_problem_destroy(problem)
    return made


def intervals(rule, const double[:, ::1] estimates, const double[::1] sigma):
    if estimates.shape[1] != len(rule.problem.scales) or estimates.shape[0] != len(sigma):
        raise ValueError("each experiment needs a full row of estimates, and a sigma")
    cdef double[:, ::1] low = np.empty((len(sigma), len(rule.problem.loadings)))
    cdef double[:, ::1] high = np.empty_like(low)
    cdef capi.priorci_rule* native = to_c(rule)
    cdef Py_ssize_t i
    try:
        for i in prange(estimates.shape[0], nogil=True):
            check(capi.priorci_rule_apply(
                native, &estimates[i, 0], &sigma[i], 1, &low[i, 0], &high[i, 0]))
    finally:
        capi.priorci_rule_destroy(native)
    return np.asarray(low), np.asarray(high)
