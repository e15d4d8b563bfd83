/* priorci: confidence intervals that use uncertain prior information and keep their coverage.
 *
 * Handles are immutable, so any number of threads may use one at once. A function that can fail
 * returns a status, and priorci_last_error() then says why. No exception crosses this interface.
 * An array may be null only when its count is 0.
 */
#ifndef PRIORCI_H
#define PRIORCI_H

#include <stddef.h>

#if defined(_WIN32) && defined(PRIORCI_BUILDING)
#define PRIORCI_API __declspec(dllexport)
#elif defined(_WIN32)
#define PRIORCI_API __declspec(dllimport)
#else
#define PRIORCI_API __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum priorci_status {
  PRIORCI_OK = 0,
  PRIORCI_INVALID_ARGUMENT = 1,
  PRIORCI_NOT_CONVERGED = 2,
  PRIORCI_OUT_OF_MEMORY = 3,
  PRIORCI_INTERNAL_ERROR = 4
} priorci_status;

typedef struct priorci_problem priorci_problem;
typedef struct priorci_rule priorci_rule;
typedef struct priorci_plan priorci_plan;

/* What a plan's confidence is for. */
typedef enum priorci_scope {
  PRIORCI_EACH_INTERVAL = 0,
  PRIORCI_ALL_INTERVALS = 1,
  PRIORCI_EACH_FAMILY = 2
} priorci_scope;

/* What comes with each experiment's estimates, as for the three functions that apply a plan. */
typedef enum priorci_errors {
  PRIORCI_SIGMA = 0,
  PRIORCI_SE = 1,
  PRIORCI_COVARIANCE = 2
} priorci_errors;

/* How proportions are compared. */
typedef enum priorci_scale {
  PRIORCI_DIFFERENCE = 0,
  PRIORCI_RATIO = 1,
  PRIORCI_ODDS_RATIO = 2
} priorci_scale;

/* The choices for a plan. Start from priorci_default_options, and change what you need. */
typedef struct priorci_options {
  size_t size;       /* of this struct, which lets it grow */
  double confidence; /* from 0.5 to 0.9999 */
  double max_loss;   /* over 0 and at most 1: the most that is ever added to a squared width */
  double df;         /* of the estimate of sigma, from 1 up, or INFINITY if the errors are known */
  int simultaneous;  /* whether the confidence is for all the intervals together */
} priorci_options;

/* A confidence of 0.95, a max_loss of 0.1, known errors and individual intervals. */
PRIORCI_API priorci_options priorci_default_options(void);

PRIORCI_API const char* priorci_version(void);

/* The message of this thread's latest failure, valid until its next one. Never null. */
PRIORCI_API const char* priorci_last_error(void);

/* `loadings` holds `count` signed correlations between the estimates and tau-hat: 4, 8, 16 or 32
 * for cell means, or 1 for a contrast. `scales` holds the standard errors over sigma: 1/sqrt(n) for
 * each cell, or the two values (v, v_tau). `df` is at least 1, or INFINITY for a known sigma.
 * For cell means, tau-hat is the sum of the means with the loadings' signs, whatever those are.
 * On failure *problem is null. */
PRIORCI_API priorci_status priorci_problem_create(const double* loadings, const double* scales,
                                                  size_t count, double df, double confidence,
                                                  priorci_problem** problem);

/* Rules made from the problem stay valid. Null is ignored. */
PRIORCI_API void priorci_problem_destroy(priorci_problem* problem);

PRIORCI_API priorci_status priorci_problem_critical_value(const priorci_problem* problem,
                                                          double* critical_value);

/* The paper's splines through `count` values of b and s, one at each knot, ends included. The knots
 * rise from 0 to r; b is 0 at both ends, and s ends at the critical value, each within 1e-6.
 * On failure *rule is null.
 *
 * THIS GUARANTEES NOTHING. The rule may cover less often than the problem's confidence, and so may
 * one that was optimised for another rho, df or confidence. Check it with
 * priorci_rule_min_coverage, or make it with priorci_rule_optimize. */
PRIORCI_API priorci_status priorci_rule_create(const priorci_problem* problem, const double* knots,
                                               const double* b, const double* s, size_t count,
                                               priorci_rule** rule);

/* The rule that minimises the paper's criterion for `lam`, from 0 to 1e6, and covers at least
 * confidence - 1e-7 whatever the truth. `max_loss`, over 0 and at most 1, is the most that a wrong
 * belief may add to the expected squared width; it is INFINITY for no cap. The knots are Python's
 * defaults, and no loading may be over 0.9999 in size. The paper has lam = 0.08 and no cap, and a
 * capped rule usually has lam = 0.02. A search takes milliseconds, and may use several
 * threads. One that fails gives PRIORCI_NOT_CONVERGED. On failure *rule is null. */
PRIORCI_API priorci_status priorci_rule_optimize(const priorci_problem* problem, double lam,
                                                 double max_loss, priorci_rule** rule);

/* Null is ignored. */
PRIORCI_API void priorci_rule_destroy(priorci_rule* rule);

/* The least coverage over all gamma, within 1e-8, and a gamma >= 0 at which the rule has it. */
PRIORCI_API priorci_status priorci_rule_min_coverage(const priorci_rule* rule, double* coverage,
                                                     double* gamma);

/* The coverage probability at `count` values of gamma, each within `tolerance` (1e-8 is usual).
 * One value, at a tolerance of 1e-9 or more, allocates nothing. */
PRIORCI_API priorci_status priorci_rule_coverage(const priorci_rule* rule, const double* gamma,
                                                 size_t count, double tolerance, double* coverage);

/* The expected volume over that of the standard intervals. One value allocates nothing. */
PRIORCI_API priorci_status priorci_rule_scaled_volume(const priorci_rule* rule, const double* gamma,
                                                      size_t count, double* volume);

/* Intervals for `count` experiments. Each has a row in `estimates` (its cell means, or theta-hat
 * and tau-hat), one `sigma` (the estimated standard deviation of an observation), and a row in
 * `low` and in `high` (one value a cell, or one in all). An experiment with a NaN or an infinity
 * gets NaNs. Up to 16384 experiments allocate nothing and use only the calling thread. */
PRIORCI_API priorci_status priorci_rule_apply(const priorci_rule* rule, const double* estimates,
                                              const double* sigma, size_t count, double* low,
                                              double* high);

/* A plan, from the bytes that Plan.export or `priorci plan --export` wrote. They need no alignment,
 * and may be freed afterwards. A plan that is cut short, changed in any byte or from a later
 * priorci is refused. On failure *plan is null. */
PRIORCI_API priorci_status priorci_plan_load(const void* bytes, size_t size, priorci_plan** plan);

/* A plan, as Python's Plan.from_estimates makes. Matrices go by rows, and each row has
 * `coefficients` values. `targets` has a row of weights for each of the `intervals`, of which there
 * may be 5000, or in a family 10000 times 1 - confidence. The belief is that each row of
 * `restrictions`, times the true coefficients, equals its item of `values`; that may be null, for
 * zeros. `covariance` is that of the estimates over sigma squared, and gives a plan for
 * priorci_plan_apply. A null one gives a plan for priorci_plan_apply_se and _covariance, whose
 * intervals must be individual. Null `options` are the defaults. The arrays may be freed
 * afterwards. On failure *plan is null. */
PRIORCI_API priorci_status priorci_plan_make(const double* targets, size_t intervals,
                                             const double* restrictions, const double* values,
                                             size_t restriction_count, size_t coefficients,
                                             const double* covariance,
                                             const priorci_options* options, priorci_plan** plan);

/* The same for individual intervals with one covariance, which must not be null. */
PRIORCI_API priorci_status priorci_plan_create(const double* targets, size_t intervals,
                                               const double* restrictions, const double* values,
                                               size_t restriction_count, size_t coefficients,
                                               const double* covariance, double df,
                                               double confidence, double max_loss,
                                               priorci_plan** plan);

/* Intervals for independent estimates that are believed equal, such as the segments of one test, as
 * Python's from_groups gives. It needs no plan. Each array has `count` values. `p` gets the
 * p-values for 0, and may be null. An estimate or an error that is not finite, or an error that is
 * not positive, gets NaNs and is left out of the others' belief and family. The options' df are
 * those of one sigma that all the errors share. Null `options` are the defaults. */
PRIORCI_API priorci_status priorci_groups(const double* estimates, const double* se, size_t count,
                                          const priorci_options* options, double* low, double* high,
                                          double* p);

/* Null is ignored. */
PRIORCI_API void priorci_plan_destroy(priorci_plan* plan);

/* One interval's correlation with the belief, and its expected squared width over the standard
 * interval's: if the belief is right, and at worst. The plan must have one covariance, and must
 * not be the paper's cube. */
PRIORCI_API priorci_status priorci_plan_price(const priorci_plan* plan, size_t interval,
                                              double* rho, double* if_right, double* at_worst);

/* The length of a row of estimates, and of a row of `low` and `high`. */
PRIORCI_API priorci_status priorci_plan_shape(const priorci_plan* plan, size_t* coefficients,
                                              size_t* intervals);

/* A coefficient's name and an interval's label, in UTF-8. They last as long as the plan. */
PRIORCI_API priorci_status priorci_plan_name(const priorci_plan* plan, size_t coefficient,
                                             const char** name);
PRIORCI_API priorci_status priorci_plan_label(const priorci_plan* plan, size_t interval,
                                              const char** label);

PRIORCI_API priorci_status priorci_plan_confidence(const priorci_plan* plan, double* confidence);
PRIORCI_API priorci_status priorci_plan_scope(const priorci_plan* plan, priorci_scope* scope);

/* The degrees of freedom that sigma, or the standard errors, must have: INFINITY if they are known.
 */
PRIORCI_API priorci_status priorci_plan_df(const priorci_plan* plan, double* df);

/* Intervals for `count` experiments, by a plan that has one covariance. Each has a row in
 * `estimates`, one `sigma`, which multiplies the standard errors, and a row in `low` and in `high`.
 * A row with a NaN or an infinity gets NaNs. A sigma that is not positive is refused, with its row.
 * A plan made with `log` takes estimates of logarithms, and gives geometric means or ratios.
 * One experiment uses only the calling thread, and up to 1024 coefficients allocates nothing. */
PRIORCI_API priorci_status priorci_plan_apply(const priorci_plan* plan, const double* estimates,
                                              const double* sigma, size_t count, double* low,
                                              double* high);

/* The same by a plan that has no covariance, which gives each row the rule for its own errors.
 * `se` has a row of standard errors for each experiment, whose estimates are independent. A row
 * with a negative one gets NaNs. With p coefficients and q restrictions in the belief, one
 * experiment allocates nothing while (p + 1) (q + 3) is at most 1024. */
PRIORCI_API priorci_status priorci_plan_apply_se(const priorci_plan* plan, const double* estimates,
                                                 const double* se, size_t count, double* low,
                                                 double* high);

/* The same with a p by p matrix for each experiment. A row whose covariance is impossible gets
 * NaNs. One experiment allocates nothing while (p + 1) (p + q + 1) is at most 1024. */
PRIORCI_API priorci_status priorci_plan_apply_covariance(const priorci_plan* plan,
                                                         const double* estimates,
                                                         const double* covariance, size_t count,
                                                         double* low, double* high);

/* Score intervals for independent proportions, by a plan that has no covariance and whose
 * coefficients are the cells. `events` and `trials` have a row for each experiment. The targets and
 * the belief are on the scale of proportions, of their logarithms or of their log odds, and for
 * the last two the ends are exponentiated. `p` is for a difference of 0 or a ratio of 1, and may be
 * null. A cell may have no events, or only events. A row with an impossible count gets NaNs. */
PRIORCI_API priorci_status priorci_plan_apply_proportions(const priorci_plan* plan,
                                                          const double* events,
                                                          const double* trials, priorci_scale scale,
                                                          size_t count, double* low, double* high,
                                                          double* p);

/* Two-sided p-values for a null of 0, which is a ratio of 1 with `log`, by any plan but the paper's
 * cube. `p` has a row for each experiment, like `low`. Each is adjusted for its family, is under
 * 1 - confidence just when its interval excludes the null, and is NaN when that is. One experiment
 * with up to 4000 intervals allocates no more than applying the plan does, except in a family's
 * first call. */
PRIORCI_API priorci_status priorci_plan_p_values(const priorci_plan* plan, const double* estimates,
                                                 priorci_errors kind, const double* errors,
                                                 size_t count, double* p);

#ifdef __cplusplus
}
#endif

#endif /* PRIORCI_H */
