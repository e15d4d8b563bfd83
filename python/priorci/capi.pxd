# The C interface for Cython. priorci.h documents each function; none needs the GIL.

cdef extern from "priorci.h" nogil:
    ctypedef enum priorci_status:
        PRIORCI_OK
        PRIORCI_INVALID_ARGUMENT
        PRIORCI_NOT_CONVERGED
        PRIORCI_OUT_OF_MEMORY
        PRIORCI_INTERNAL_ERROR

    ctypedef enum priorci_scope:
        PRIORCI_EACH_INTERVAL
        PRIORCI_ALL_INTERVALS
        PRIORCI_EACH_FAMILY

    ctypedef enum priorci_scale:
        PRIORCI_DIFFERENCE
        PRIORCI_RATIO
        PRIORCI_ODDS_RATIO

    ctypedef enum priorci_errors:
        PRIORCI_SIGMA
        PRIORCI_SE
        PRIORCI_COVARIANCE

    ctypedef struct priorci_options:
        size_t size
        double confidence
        double max_loss
        double df
        int simultaneous

    ctypedef struct priorci_plan
    ctypedef struct priorci_problem
    ctypedef struct priorci_rule

    const char* priorci_version()
    const char* priorci_last_error()

    priorci_status priorci_problem_create(
        const double* loadings, const double* scales, size_t count, double df, double confidence,
        priorci_problem** problem)
    void priorci_problem_destroy(priorci_problem* problem)
    priorci_status priorci_problem_critical_value(
        const priorci_problem* problem, double* critical_value)

    priorci_status priorci_rule_create(
        const priorci_problem* problem, const double* knots, const double* b, const double* s,
        size_t count, priorci_rule** rule)
    priorci_status priorci_rule_optimize(
        const priorci_problem* problem, double lam, double max_loss, priorci_rule** rule)
    void priorci_rule_destroy(priorci_rule* rule)
    priorci_status priorci_rule_min_coverage(
        const priorci_rule* rule, double* coverage, double* gamma)
    priorci_status priorci_rule_coverage(
        const priorci_rule* rule, const double* gamma, size_t count, double tolerance,
        double* coverage)
    priorci_status priorci_rule_scaled_volume(
        const priorci_rule* rule, const double* gamma, size_t count, double* volume)
    priorci_status priorci_rule_apply(
        const priorci_rule* rule, const double* estimates, const double* sigma, size_t count,
        double* low, double* high)

    priorci_status priorci_plan_load(const void* bytes, size_t size, priorci_plan** plan)
    priorci_options priorci_default_options()
    priorci_status priorci_plan_make(
        const double* targets, size_t intervals, const double* restrictions, const double* values,
        size_t restriction_count, size_t coefficients, const double* covariance,
        const priorci_options* options, priorci_plan** plan)
    priorci_status priorci_groups(
        const double* estimates, const double* se, size_t count, const priorci_options* options,
        double* low, double* high, double* p)
    priorci_status priorci_plan_create(
        const double* targets, size_t intervals, const double* restrictions, const double* values,
        size_t restriction_count, size_t coefficients, const double* covariance, double df,
        double confidence, double max_loss, priorci_plan** plan)
    void priorci_plan_destroy(priorci_plan* plan)
    priorci_status priorci_plan_price(
        const priorci_plan* plan, size_t interval, double* rho, double* if_right, double* at_worst)
    priorci_status priorci_plan_shape(
        const priorci_plan* plan, size_t* coefficients, size_t* intervals)
    priorci_status priorci_plan_name(
        const priorci_plan* plan, size_t coefficient, const char** name)
    priorci_status priorci_plan_label(const priorci_plan* plan, size_t interval, const char** label)
    priorci_status priorci_plan_confidence(const priorci_plan* plan, double* confidence)
    priorci_status priorci_plan_scope(const priorci_plan* plan, priorci_scope* scope)
    priorci_status priorci_plan_df(const priorci_plan* plan, double* df)
    priorci_status priorci_plan_apply(
        const priorci_plan* plan, const double* estimates, const double* sigma, size_t count,
        double* low, double* high)
    priorci_status priorci_plan_apply_se(
        const priorci_plan* plan, const double* estimates, const double* se, size_t count,
        double* low, double* high)
    priorci_status priorci_plan_apply_covariance(
        const priorci_plan* plan, const double* estimates, const double* covariance, size_t count,
        double* low, double* high)
    priorci_status priorci_plan_apply_proportions(
        const priorci_plan* plan, const double* events, const double* trials, priorci_scale scale,
        size_t count, double* low, double* high, double* p)
    priorci_status priorci_plan_p_values(
        const priorci_plan* plan, const double* estimates, priorci_errors kind,
        const double* errors, size_t count, double* p)
