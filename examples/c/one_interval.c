/* One interval and its p-value, by a plan that is made at run time with no Python.
 *
 * The first estimate is the target. The second is believed, without certainty, to be the same
 * quantity. Give the two estimates, their covariance, its degrees of freedom and the confidence:
 *
 *     one_interval FIRST SECOND VARIANCE_1 COVARIANCE VARIANCE_2 DF CONFIDENCE
 */
#include <priorci.h>
#include <stdio.h>
#include <stdlib.h>

static void check(priorci_status status) {
  if (status == PRIORCI_OK) return;
  fprintf(stderr, "priorci: %s\n", priorci_last_error());
  exit(EXIT_FAILURE);
}

static double number(const char* text) {
  char* end;
  const double value = strtod(text, &end);
  if (end != text && *end == '\0') return value;
  fprintf(stderr, "'%s' is not a number\n", text);
  exit(EXIT_FAILURE);
}

int main(int count, char** words) {
  if (count != 8) {
    fprintf(stderr, "give FIRST SECOND VARIANCE_1 COVARIANCE VARIANCE_2 DF CONFIDENCE\n");
    return EXIT_FAILURE;
  }
  const double estimates[] = {number(words[1]), number(words[2])};
  const double covariance[] = {number(words[3]), number(words[4]), number(words[4]),
                               number(words[5])};
  const double df = number(words[6]), confidence = number(words[7]);

  const double target[] = {1, 0}, restriction[] = {1, -1}, max_loss = 0.1;
  priorci_plan* plan;
  check(priorci_plan_create(target, 1, restriction, NULL, 1, 2, covariance, df, confidence,
                            max_loss, &plan));

  const double sigma = 1; /* The covariance is that of the estimates themselves. */
  double low, high, p, rho, if_right, at_worst;
  check(priorci_plan_apply(plan, estimates, &sigma, 1, &low, &high));
  check(priorci_plan_p_values(plan, estimates, PRIORCI_SIGMA, &sigma, 1, &p));
  check(priorci_plan_price(plan, 0, &rho, &if_right, &at_worst));
  priorci_plan_destroy(plan);

  printf("%g%% interval %.6f to %.6f, p = %.6f\n", 100 * confidence, low, high, p);
  printf("rho = %.4f; squared width %.4f if the belief is right, and %.4f at worst\n", rho,
         if_right, at_worst);
  return EXIT_SUCCESS;
}
