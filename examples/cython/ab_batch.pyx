# cython: boundscheck=False, wraparound=False
"""A prange loop over A/B tests, whose threads share one exported plan, without the GIL."""

import numpy as np

from cython.parallel cimport prange
from priorci cimport capi


cdef int check(capi.priorci_status status) except -1 nogil:
    if status != capi.PRIORCI_OK:
        with gil:  # the message belongs to the thread that failed
            raise ValueError(capi.priorci_last_error().decode())
    return 0


def intervals(bytes exported, const double[:, ::1] estimates, const double[:, ::1] se):
    return analyse(exported, estimates, se)[:2]


def analyse(bytes exported, const double[:, ::1] estimates, const double[:, ::1] se):
    """The intervals' ends, and their p-values."""
    cdef capi.priorci_plan* plan = NULL
    cdef size_t coefficients, count
    cdef double[:, ::1] low, high, p
    cdef Py_ssize_t i, rows = estimates.shape[0]
    check(capi.priorci_plan_load(<const char*>exported, len(exported), &plan))
    try:
        check(capi.priorci_plan_shape(plan, &coefficients, &count))
        if not np.shape(estimates) == np.shape(se) == (rows, coefficients):
            raise ValueError("each test needs an estimate and an error for every coefficient")
        low, high, p = np.empty((3, rows, count))
        for i in prange(rows, nogil=True):
            check(capi.priorci_plan_apply_se(
                plan, &estimates[i, 0], &se[i, 0], 1, &low[i, 0], &high[i, 0]))
            check(capi.priorci_plan_p_values(
                plan, &estimates[i, 0], capi.PRIORCI_SE, &se[i, 0], 1, &p[i, 0]))
    finally:
        capi.priorci_plan_destroy(plan)
    return np.asarray(low), np.asarray(high), np.asarray(p)
