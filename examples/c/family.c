/* Simultaneous intervals and adjusted p-values for a treatment's effect in several segments, which
 * is believed, without certainty, to be the same in all. Each segment is compared with its own
 * control arm by an independent estimate, and the last interval is for their plain average.
 *
 *     family ESTIMATE SE ESTIMATE SE ...
 */
#include <priorci.h>
#include <stdio.h>
#include <stdlib.h>

enum { kMost = 50 }; /* segments */

static void check(priorci_status status) {
  if (status == PRIORCI_OK) return;
  fprintf(stderr, "priorci: %s\n", priorci_last_error());
  exit(EXIT_FAILURE);
}

int main(int words, char** word) {
  static double estimates[kMost], covariance[kMost * kMost];
  static double targets[(kMost + 1) * kMost], belief[kMost * kMost];
  const size_t count = (size_t)words / 2;
  if (words % 2 == 0 || count < 2 || count > kMost) {
    fprintf(stderr, "give an estimate and its standard error for 2 to %d segments\n", kMost);
    return EXIT_FAILURE;
  }
  for (size_t i = 0; i < count; ++i) {
    const double se = atof(word[2 * i + 2]);
    estimates[i] = atof(word[2 * i + 1]);
    covariance[i * count + i] = se * se;
    targets[i * count + i] = 1;
    targets[count * count + i] = 1.0 / (double)count;
    if (i > 0) belief[(i - 1) * count] = -1, belief[(i - 1) * count + i] = 1;
  }

  priorci_options options = priorci_default_options();
  options.simultaneous = 1;
  priorci_plan* plan;
  check(priorci_plan_make(targets, count + 1, belief, NULL, count - 1, count, covariance, &options,
                          &plan));

  const double sigma = 1; /* The covariance is that of the estimates themselves. */
  double low[kMost + 1], high[kMost + 1], p[kMost + 1];
  check(priorci_plan_apply(plan, estimates, &sigma, 1, low, high));
  check(priorci_plan_p_values(plan, estimates, PRIORCI_SIGMA, &sigma, 1, p));
  for (size_t i = 0; i <= count; ++i) {
    double rho, if_right, at_worst;
    check(priorci_plan_price(plan, i, &rho, &if_right, &at_worst));
    printf("%9.6f to %9.6f  p = %.6f  squared width %.4f if right\n", low[i], high[i], p[i],
           if_right);
  }
  priorci_plan_destroy(plan);
  return EXIT_SUCCESS;
}
