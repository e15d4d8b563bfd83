// Exported plans from C, against Python's own numbers: plans FOLDER
#include <priorci.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <thread>

#include "allocations.hpp"
#include "check.hpp"
#include "files.hpp"

namespace {

using Values = std::vector<double>;
using Apply = priorci_status (*)(const priorci_plan*, const double*, const double*, size_t, double*,
                                 double*);

bool is_of_format_1 = false;  // the plan that is being checked

bool refused(priorci_status status, const char* cause) {
  return status == PRIORCI_INVALID_ARGUMENT && std::strstr(priorci_last_error(), cause);
}

Values read_values(std::istream& text, std::size_t count) {
  Values values;
  for (std::string word; values.size() < count && text >> word;) values.push_back(std::stod(word));
  CHECK(values.size() == count);
  return values;
}

bool agree(const Values& found, const Values& expected) {
  return std::equal(found.begin(), found.end(), expected.begin(), [](double a, double b) {
    return std::isnan(b) ? std::isnan(a) : std::abs(a - b) <= 1e-11 * std::max(1.0, std::abs(b));
  });
}

// They must agree with the intervals, which agree with Python's.
void check_p_values(const priorci_plan* plan, priorci_errors kind, const Values& estimates,
                    const Values& errors, std::size_t rows, const Values& low, const Values& high,
                    double null) {
  priorci_scope scope;
  double confidence;
  CHECK(priorci_plan_scope(plan, &scope) == PRIORCI_OK);
  CHECK(priorci_plan_confidence(plan, &confidence) == PRIORCI_OK);
  Values p(low.size());
  const long before = allocations;
  const priorci_status status =
      priorci_plan_p_values(plan, estimates.data(), kind, errors.data(), 1, p.data());
  if (scope != PRIORCI_EACH_INTERVAL && status != PRIORCI_OK) {
    CHECK(refused(status, "cube") || (is_of_format_1 && refused(status, "export it again")));
    return;
  }
  CHECK(status == PRIORCI_OK && (allocations == before || scope != PRIORCI_EACH_INTERVAL));
  CHECK(priorci_plan_p_values(plan, estimates.data(), kind, errors.data(), rows, p.data()) ==
        PRIORCI_OK);
  for (std::size_t i = 0; i < p.size(); ++i) {
    CHECK(std::isnan(p[i]) == std::isnan(low[i]));
    CHECK((p[i] < 1 - confidence) == (low[i] > null || high[i] < null));
  }
  CHECK(kind == PRIORCI_SIGMA ||
        refused(priorci_plan_p_values(plan, estimates.data(), PRIORCI_SIGMA, errors.data(), 1,
                                      p.data()),
                "PRIORCI_SE"));
  CHECK(refused(priorci_plan_p_values(plan, estimates.data(), kind, errors.data(), 1, nullptr),
                "p is"));
}

void check_call(const priorci_plan* plan, const std::string& kind, std::size_t rows,
                std::istream& text, double null) {
  std::size_t p, n;
  CHECK(priorci_plan_shape(plan, &p, &n) == PRIORCI_OK);
  const bool is_fixed = kind == "sigma";
  const std::size_t each = is_fixed ? 1 : kind == "se" ? p : p * p;
  const Apply by_row = kind == "se" ? priorci_plan_apply_se : priorci_plan_apply_covariance;
  const Apply apply = is_fixed ? priorci_plan_apply : by_row;
  const Values estimates = read_values(text, rows * p), spread = read_values(text, rows * each);
  const Values expected_low = read_values(text, rows * n);
  const Values expected_high = read_values(text, rows * n);

  Values low(rows * n), high(rows * n);
  const long before = allocations;
  for (std::size_t i = 0; i < rows; ++i) {
    CHECK(apply(plan, &estimates[i * p], &spread[i * each], 1, &low[i * n], &high[i * n]) ==
          PRIORCI_OK);
  }
  CHECK(!kSeesAllocations || (before > 0 && allocations == before));
  CHECK(agree(low, expected_low) && agree(high, expected_high));
  CHECK(std::isnan(low[3 * n]) && std::isfinite(low[4 * n]));
  const priorci_errors by_row_kind = kind == "se" ? PRIORCI_SE : PRIORCI_COVARIANCE;
  check_p_values(plan, is_fixed ? PRIORCI_SIGMA : by_row_kind, estimates, spread, rows, low, high,
                 null);

  // Enough copies of the rows for the library's own threads, from several callers at once.
  const auto repeated = [](const Values& values) {
    Values all;
    for (int copy = 0; copy < 1000; ++copy) all.insert(all.end(), values.begin(), values.end());
    return all;
  };
  const auto in_bulk = [&] {
    Values lows = repeated(high), highs = repeated(low);
    CHECK(apply(plan, repeated(estimates).data(), repeated(spread).data(), lows.size() / n,
                lows.data(), highs.data()) == PRIORCI_OK);
    CHECK(agree(lows, repeated(expected_low)) && agree(highs, repeated(expected_high)));
  };
  std::thread callers[] = {std::thread(in_bulk), std::thread(in_bulk), std::thread(in_bulk)};
  for (std::thread& caller : callers) caller.join();

  const double *in = estimates.data(), *errors = spread.data();
  const Apply wrong = is_fixed ? by_row : priorci_plan_apply;
  CHECK(refused(wrong(plan, in, errors, 1, low.data(), high.data()), "use priorci_plan_apply"));
  CHECK(refused(apply(nullptr, in, errors, 1, low.data(), high.data()), "plan"));
  CHECK(refused(apply(plan, nullptr, errors, 1, low.data(), high.data()), "estimates"));
  CHECK(refused(apply(plan, in, nullptr, 1, low.data(), high.data()), kind.c_str()));
  CHECK(refused(apply(plan, in, errors, 1, low.data(), nullptr), "high"));
  CHECK(apply(plan, nullptr, nullptr, 0, nullptr, nullptr) == PRIORCI_OK);
  const double sigma[] = {1, 1, 0};
  CHECK(!is_fixed || refused(apply(plan, in, sigma, 3, low.data(), high.data()), "2"));
}

void check_descriptions(const priorci_plan* ratios) {
  const char* text;
  double confidence, df;
  priorci_scope scope;
  CHECK(priorci_plan_label(ratios, 3, &text) == PRIORCI_OK && !std::strcmp(text, "spät / 3 / 1"));
  CHECK(priorci_plan_name(ratios, 0, &text) == PRIORCI_OK && !std::strcmp(text, "früh / 1"));
  CHECK(refused(priorci_plan_label(ratios, 4, &text), "it has 4"));
  CHECK(priorci_plan_confidence(ratios, &confidence) == PRIORCI_OK && confidence == 0.95);
  CHECK(priorci_plan_df(ratios, &df) == PRIORCI_OK && df == 15);
  CHECK(priorci_plan_scope(ratios, &scope) == PRIORCI_OK && static_cast<int>(scope) == 2);
}

// Every cut and every changed byte, or an even sample of a long file's.
void check_damage(Bytes bytes) {
  priorci_plan* plan = nullptr;
  bool is_refused = true;
  for (std::size_t at = 0; at < bytes.size(); at += at < 64 ? 1 : 1 + bytes.size() / 4000 * 20) {
    is_refused &= priorci_plan_load(bytes.data(), at, &plan) == PRIORCI_INVALID_ARGUMENT;
    bytes[at] ^= 0x81;
    is_refused &= priorci_plan_load(bytes.data(), bytes.size(), &plan) == PRIORCI_INVALID_ARGUMENT;
    bytes[at] ^= 0x81;
  }
  CHECK(is_refused && plan == nullptr);
  bytes.push_back(0);
  CHECK(refused(priorci_plan_load(bytes.data(), bytes.size(), &plan), "should have"));
  bytes[8] = 3;
  CHECK(refused(priorci_plan_load(bytes.data(), bytes.size(), &plan), "later priorci"));
  CHECK(refused(priorci_plan_load(nullptr, 100, &plan), "bytes"));
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) return 2;
  for (const std::string name : kPlans) {
    const std::string stem = arguments[1] + ("/" + name);
    Bytes bytes = read_file(stem + ".plan");
    is_of_format_1 = bytes[8] == 1;
    check_damage(bytes);
    bytes.insert(bytes.begin(), 0);  // so that the plan is not aligned
    priorci_plan* plan;
    CHECK(priorci_plan_load(bytes.data() + 1, bytes.size() - 1, &plan) == PRIORCI_OK);
    if (plan == nullptr) return report();
    std::fill(bytes.begin(), bytes.end(), static_cast<unsigned char>(0));
    if (name == "ratios") check_descriptions(plan);

    std::ifstream text(stem + ".txt");
    std::string kind;
    int calls = 0;
    for (std::size_t rows; text >> kind >> rows; ++calls)
      check_call(plan, kind, rows, text, name == "ratios" ? 1 : 0);
    CHECK(calls == (name == "table" ? 2 : 1));
    priorci_plan_destroy(plan);
  }
  return report();
}
