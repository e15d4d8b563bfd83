#include "plan/making.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>

#include "integrals/extremes.hpp"
#include "integrals/over_gamma.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "search/many_rules.hpp"

namespace priorci {
namespace {

using Values = std::vector<double>;

constexpr double kUnderOne = 1 - 1e-9;  // This stands for a rho of 1, which no Problem has.

// Writes the little-endian fields of an exported plan, as Reader reads them.
class Writer {
 public:
  void whole(std::uint64_t value, int size = 4) {
    for (int i = 0; i < size; ++i) bytes.push_back(static_cast<unsigned char>(value >> 8 * i));
  }

  void reals(const Values& values) {
    for (const double value : values) {
      std::uint64_t bits;
      std::memcpy(&bits, &value, sizeof bits);
      whole(bits, 8);
    }
  }

  void text(const std::string& value) {
    whole(value.size());
    bytes.insert(bytes.end(), value.begin(), value.end());
  }

  std::vector<unsigned char> bytes;
};

// Returns the whole file: the preamble, that body and the checksum.
std::vector<unsigned char> sealed(const Writer& body) {
  Writer file;
  file.bytes.assign(exported::kSignature, exported::kSignature + exported::kSignatureSize);
  file.whole(exported::kFormat);
  file.whole(exported::kPreambleSize + body.bytes.size() + exported::kChecksumSize, 8);
  file.bytes.insert(file.bytes.end(), body.bytes.begin(), body.bytes.end());
  file.whole(checksum(file.bytes.data(), file.bytes.size()));
  return std::move(file.bytes);
}

double squared_width_if_right(const Rule& rule) {
  const double gamma = 0;
  double width;
  scaled_volume(rule, &gamma, 1, &width);
  return width * width;
}

// Returns each distinct rule, and sets each interval's position among them. The first is the
// standard rule, for a rho that is 0 or too near 1, and for all if the belief gains nothing on
// average.
std::vector<Rule> choose_rules(const Values& rho, double df, double confidence, double max_loss,
                               std::vector<std::size_t>& positions) {
  Values useful;
  for (const double value : rho) {
    if (value > 0 && value <= search::kLargestLoading) useful.push_back(value);
  }
  std::sort(useful.begin(), useful.end(), std::greater<>());
  useful.erase(std::unique(useful.begin(), useful.end()), useful.end());

  const auto unrelated = search::contrast_problems({0}, df, confidence)[0];
  const double d = unrelated->critical_value();
  std::vector<Rule> rules{
      Rule::from_knots(unrelated, {0, search::default_r(df, false)}, {0, 0}, {d, d})};
  Values log_ratios{0};
  const auto problems = search::contrast_problems(useful, df, confidence);
  for (auto& optimum : search::optimise_family(problems, {search::kCappedLambda, max_loss})) {
    log_ratios.push_back(std::log(squared_width_if_right(optimum.rule)));
    rules.push_back(std::move(optimum.rule));
  }
  double total = 0;
  for (const double value : rho) {
    const auto found = std::find(useful.begin(), useful.end(), value);
    positions.push_back(
        found == useful.end() ? 0 : 1 + static_cast<std::size_t>(found - useful.begin()));
    total += log_ratios[positions.back()];
  }
  if (total >= 0) std::fill(positions.begin(), positions.end(), 0);
  return rules;
}

// Writes the rules that some interval uses, and then each interval's position among those.
void write_rules(Writer& writer, const std::vector<Rule>& rules,
                 const std::vector<std::size_t>& positions) {
  std::vector<std::size_t> used = positions;
  std::sort(used.begin(), used.end());
  used.erase(std::unique(used.begin(), used.end()), used.end());
  writer.whole(used.size());
  for (const std::size_t position : used) {
    const Rule& rule = rules[position];
    writer.reals({rule.problem().critical_value()});
    writer.whole(rule.breaks().size());
    writer.reals(rule.breaks());
    writer.whole(rule.order());
    writer.reals(rule.b_coefficients());
    writer.reals(rule.s_coefficients());
  }
  for (const std::size_t position : positions) {
    writer.whole(static_cast<std::size_t>(std::lower_bound(used.begin(), used.end(), position) -
                                          used.begin()));
  }
}

}  // namespace

std::vector<unsigned char> make_plan(const Question& question, double df, double confidence,
                                     double max_loss) {
  require(max_loss > 0 && max_loss <= 1,
          "a plan's rules are always capped, so max_loss must be over 0 and at most 1, not ",
          max_loss);
  require(df >= 1, "df must be at least 1, or infinite for a known sigma, not ", df);
  require(confidence >= limits::kLowestConfidence && confidence <= limits::kHighestConfidence,
          "confidence must be from ", limits::kLowestConfidence, " to ", limits::kHighestConfidence,
          ", not ", confidence);
  const Reduction reduction = reduce(question);
  std::vector<std::size_t> positions;
  const std::vector<Rule> rules = choose_rules(reduction.rho, df, confidence, max_loss, positions);

  const std::size_t intervals = positions.size();
  Writer body;
  body.whole(Plan::kOwnRules);
  body.whole(question.coefficients);
  body.whole(intervals);
  body.whole(0);  // The confidence is for each interval.
  body.whole(0);  // The estimates are not logarithms.
  body.reals({confidence, df});
  for (std::size_t j = 0; j < question.coefficients; ++j) body.text(std::to_string(j));
  for (std::size_t i = 0; i < intervals; ++i) {
    body.text(intervals == 1 ? "target" : "target " + std::to_string(i + 1));
  }
  write_rules(body, rules, positions);
  for (const Values* field : {&question.targets, &reduction.statistics, &reduction.offsets,
                              &reduction.errors, &reduction.rho}) {
    body.reals(*field);
  }
  return sealed(body);
}

Price price_of(const Plan& plan, std::size_t interval) {
  const std::size_t intervals = plan.labels().size();
  require(plan.has_covariance(),
          "this plan has no covariance, so each experiment has its own rho and its own price");
  require(plan.scope() == 0 || intervals == 1,
          "this plan's intervals are simultaneous, and only individual ones have a price here");
  require(interval < intervals, "the plan has no interval ", interval, ": it has ", intervals);
  const auto [form, rho] = plan.own_rule(interval);
  const auto problem =
      std::make_shared<const Problem>(Values{std::min(rho, kUnderOne)}, Values{1, 1}, plan.df(),
                                      plan.confidence(), nullptr, nullptr, form.critical_value);
  const int terms = form.pieces * form.order;
  const Rule rule(problem, Values(form.breaks, form.breaks + form.pieces + 1),
                  Values(form.b, form.b + terms), Values(form.s, form.s + terms));
  const double worst = largest_volume(rule).value;
  return {rho, squared_width_if_right(rule), worst * worst};
}

}  // namespace priorci
