/* The rule for a 2x2 experiment with two replicates, used from C with no Python in the process.
 * The knot values are those of `priorci optimize --replicates 2 --format json`. */
#include <priorci.h>
#include <stdio.h>
#include <stdlib.h>

static void check(priorci_status status) {
  if (status == PRIORCI_OK) return;
  fprintf(stderr, "priorci: %s\n", priorci_last_error());
  exit(EXIT_FAILURE);
}

static void show(const char* name, const double* values, int count) {
  printf("%s", name);
  for (int i = 0; i < count; ++i) printf(" %.15g", values[i]);
  printf("\n");
}

int main(void) {
  const double v = 0.70710678118654752; /* 1 / sqrt(replicates) */
  const double loadings[] = {0.5, -0.5, -0.5, 0.5}, scales[] = {v, v, v, v};
  priorci_problem* problem;
  double d;
  check(priorci_problem_create(loadings, scales, 4, 4, 0.95, &problem));
  check(priorci_problem_critical_value(problem, &d));

  const double knots[] = {0, 8. / 6, 16. / 6, 4, 32. / 6, 40. / 6, 8};
  const double b[] = {0, -0.00934494, 0.13443449, 0.26704808, 0.21427058, 0.01647563, 0};
  const double s[] = {3.43060019, 3.89578635, 4.14894282, 4.20042471, 4.22660552, 4.04365176, d};
  priorci_rule* rule;
  check(priorci_rule_create(problem, knots, b, s, 7, &rule));
  priorci_problem_destroy(problem);

  const double gamma[] = {0, 2, 6};
  double coverage[3], volume[3];
  check(priorci_rule_coverage(rule, gamma, 3, 1e-8, coverage));
  check(priorci_rule_scaled_volume(rule, gamma, 3, volume));

  const double means[] = {10.2, 12.1, 11.4, 14.0}, sigma = 0.9;
  double low[4], high[4];
  check(priorci_rule_apply(rule, means, &sigma, 1, low, high));
  priorci_rule_destroy(rule);

  show("critical_value", &d, 1);
  show("knots", knots, 7);
  show("b", b, 7);
  show("s", s, 7);
  show("coverage", coverage, 3);
  show("volume", volume, 3);
  show("low", low, 4);
  show("high", high, 4);
  return EXIT_SUCCESS;
}
