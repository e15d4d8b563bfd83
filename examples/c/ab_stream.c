/* Streams A/B tests through an exported plan that has no covariance: ab_stream PLAN < TESTS
 * A test is its estimates and then their standard errors. Each gets the rule for its own errors. */
#include <priorci.h>
#include <stdio.h>
#include <stdlib.h>

static void stop(const char* cause) {
  fprintf(stderr, "ab_stream: %s\n", cause);
  exit(EXIT_FAILURE);
}

static void check(priorci_status status) {
  if (status != PRIORCI_OK) stop(priorci_last_error());
}

static priorci_plan* load(const char* path) {
  FILE* file = fopen(path, "rb");
  if (file == NULL || fseek(file, 0, SEEK_END) != 0) stop("cannot open the plan");
  const long size = ftell(file);
  void* bytes = size > 0 ? malloc((size_t)size) : NULL;
  rewind(file);
  if (bytes == NULL || fread(bytes, (size_t)size, 1, file) != 1) stop("cannot read the plan");
  fclose(file);
  priorci_plan* plan;
  check(priorci_plan_load(bytes, (size_t)size, &plan));
  free(bytes);
  return plan;
}

/* False at the end of the input. */
static int read_test(double* values, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    const int found = scanf("%lf", &values[i]);
    if (found == EOF && i == 0) return 0;
    if (found != 1) stop("each test needs its estimates and then their standard errors");
  }
  return 1;
}

int main(int count, char** arguments) {
  if (count != 2) stop("usage: ab_stream PLAN < TESTS");
  priorci_plan* plan = load(arguments[1]);
  size_t coefficients, intervals;
  double confidence;
  check(priorci_plan_shape(plan, &coefficients, &intervals));
  check(priorci_plan_confidence(plan, &confidence));
  double* estimates = malloc(2 * (coefficients + intervals) * sizeof(double));
  if (estimates == NULL) stop("out of memory");
  double *se = estimates + coefficients, *low = se + coefficients, *high = low + intervals;

  while (read_test(estimates, 2 * coefficients)) {
    check(priorci_plan_apply_se(plan, estimates, se, 1, low, high));
    for (size_t i = 0; i < intervals; ++i) {
      const char* label;
      check(priorci_plan_label(plan, i, &label));
      printf("%s: %g%% interval %.4f to %.4f\n", label, 100 * confidence, low[i], high[i]);
    }
    fflush(stdout);
  }
  free(estimates);
  priorci_plan_destroy(plan);
  return EXIT_SUCCESS;
}
