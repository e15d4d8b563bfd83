#include "plan/plan.hpp"

#include <algorithm>
#include <array>
#include <climits>

#include "plan/reader.hpp"
#include "rule/apply.hpp"
#include "rule/rule.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

using namespace exported;

constexpr std::uint64_t kMostValues = INT_MAX / 16;  // in one array: the loops index with an int

constexpr std::array<std::uint32_t, 256> remainders() {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    std::uint32_t value = byte;
    for (int bit = 0; bit < 8; ++bit) value = (value >> 1) ^ (value & 1 ? 0xedb88320 : 0);
    table[byte] = value;
  }
  return table;
}

// The fields between the preamble and the checksum.
Reader checked_body(const unsigned char* bytes, std::size_t size) {
  require(size >= kSignatureSize && std::memcmp(bytes, kSignature, kSignatureSize) == 0,
          "these bytes are not an exported plan. Plan.export writes one; Plan.save writes JSON, "
          "which only Python reads");
  require_sound(size >= kPreambleSize + kChecksumSize, "it is cut short");
  Reader preamble(bytes + kSignatureSize, kPreambleSize - kSignatureSize);
  const std::uint64_t format = preamble.whole<4>(), length = preamble.whole<8>();
  require(format <= kFormat, "the plan has format ", format,
          ", from a later priorci, or is damaged; this library reads up to format ", kFormat);
  require_sound(format > 0, "its format is 0");
  require_sound(length == size, "it should have ", length, " bytes, but has ", size);
  const std::size_t covered = size - kChecksumSize;
  require_sound(Reader(bytes + covered, kChecksumSize).whole<4>() == checksum(bytes, covered),
                "its content does not match its checksum");
  return {bytes + kPreambleSize, covered - kPreambleSize};
}

std::vector<std::string> read_texts(Reader& reader, std::size_t count) {
  std::vector<std::string> texts;
  while (texts.size() < count) texts.push_back(reader.text());
  return texts;
}

std::vector<double> read_positive(Reader& reader, std::size_t count) {
  std::vector<double> values = reader.finite(count);
  for (double value : values) require_sound(value > 0, "a scale or critical value is ", value);
  return values;
}

std::vector<double> read_knots(Reader& reader) {
  std::vector<double> knots = reader.rising(reader.count(2, limits::kKnots, "the number of knots"));
  require_sound(knots[0] == 0, "its first knot is not 0");
  return knots;
}

std::vector<double> read_matrix(Reader& reader, std::uint64_t rows, std::uint64_t columns) {
  require_sound(rows * columns <= kMostValues, "an array has ", rows * columns, " values");
  return reader.finite(rows * columns);
}

void require_positive_width(const double* s, std::size_t order, double length) {
  require_sound(polynomial_range(s, order, length).low > 0, "a rule's s is not positive");
}

}  // namespace

std::uint32_t checksum(const unsigned char* bytes, std::size_t size) {
  static constexpr std::array<std::uint32_t, 256> kRemainders = remainders();
  std::uint32_t value = 0xffffffff;
  for (std::size_t i = 0; i < size; ++i)
    value = (value >> 8) ^ kRemainders[(value ^ bytes[i]) & 0xff];
  return ~value;
}

Plan::Plan(const unsigned char* bytes, std::size_t size) {
  Reader reader = checked_body(bytes, size);
  kind_ = static_cast<Kind>(reader.count(kCube, kTable, "its kind"));
  const std::size_t coefficients = reader.count(1, kMostValues, "the number of coefficients");
  const std::size_t intervals = reader.count(1, kMostValues, "the number of intervals");
  scope_ = static_cast<int>(reader.count(0, 2, "its scope"));
  is_logarithmic_ = reader.count(0, 1, "its scale") == 1;
  confidence_ = reader.real();
  df_ = reader.real();
  require_sound(confidence_ > 0 && confidence_ < 1 && df_ >= 1,
                "its confidence or df is impossible");
  names_ = read_texts(reader, coefficients);
  labels_ = read_texts(reader, intervals);
  if (kind_ == kCube) read_cube(reader);
  if (kind_ == kOwnRules) read_own_rules(reader);
  if (kind_ == kTable) read_table(reader);
  require_sound(reader.left() == 0, "its sizes leave ", reader.left(), " bytes over");
}

Plan::Splines Plan::read_splines(Reader& reader) {
  Splines splines;
  splines.critical_value = read_positive(reader, 1)[0];
  splines.breaks = read_knots(reader);
  const std::size_t order = reader.count(1, limits::kOrder, "the number of terms in a piece");
  splines.b = read_matrix(reader, splines.breaks.size() - 1, order);
  splines.s = read_matrix(reader, splines.breaks.size() - 1, order);
  for (std::size_t piece = 0; piece + 1 < splines.breaks.size(); ++piece) {
    require_positive_width(&splines.s[piece * order], order,
                           splines.breaks[piece + 1] - splines.breaks[piece]);
  }
  return splines;
}

simd::RuleForm Plan::Splines::form() const {
  simd::RuleForm found{};
  found.intervals = 1;
  found.pieces = static_cast<int>(breaks.size() - 1);
  found.order = static_cast<int>(b.size()) / found.pieces;
  found.critical_value = critical_value;
  found.breaks = breaks.data(), found.b = b.data(), found.s = s.data();
  return found;
}

void Plan::read_cube(Reader& reader) {
  const std::size_t cells = labels_.size();
  require_sound(
      names_.size() == cells && cells >= 4 && cells <= limits::kCells && (cells & (cells - 1)) == 0,
      "a cube has ", cells, " cells");
  splines_.push_back(read_splines(reader));
  contrast_ = reader.finite(cells);
  shifts_ = reader.finite(cells);
  scales_ = read_positive(reader, cells);
  simd::RuleForm form = splines_[0].form();
  form.intervals = static_cast<int>(cells);
  form.signs_cancel = true;  // the belief is an effect
  form.contrast = contrast_.data(), form.shifts = shifts_.data(), form.scales = scales_.data();
  forms_.push_back(form);
}

void Plan::read_own_rules(Reader& reader) {
  const std::size_t n = labels_.size(), rules = reader.count(1, n, "the number of rules");
  while (splines_.size() < rules) splines_.push_back(read_splines(reader));
  while (forms_.size() < n) {
    forms_.push_back(splines_[reader.count(0, rules - 1, "an interval's rule")].form());
  }
  targets_ = read_matrix(reader, n, names_.size());
  statistics_ = read_matrix(reader, n, names_.size());
  offsets_ = reader.finite(n);
  errors_ = read_positive(reader, n);
  rho_ = reader.finite(n);
}

void Plan::read_table(Reader& reader) {
  const std::size_t restrictions = reader.count(1, kMostValues, "the number of restrictions");
  targets_ = read_matrix(reader, labels_.size(), names_.size());
  restrictions_ = read_matrix(reader, restrictions, names_.size());
  believed_ = reader.finite(restrictions);
  table_critical_value_ = read_positive(reader, 1)[0];
  knots_ = read_knots(reader);
  edges_ = reader.rising(reader.count(2, kMostValues, "the number of edges"));
  int built = 0;
  while (places_.size() + 1 < edges_.size()) {
    places_.push_back(reader.count(0, 1, "a stretch's presence") == 1 ? built++ : -1);
  }
  cubics_ = read_matrix(reader, static_cast<std::uint64_t>(built),
                        (knots_.size() - 1) * simd::RhoTable::kCubics * kCubicOrder);
  // s is a quadratic in the share of the way along a stretch. It lies above the least of its three
  // Bernstein coefficients: s0, s0 + (s1 + s2) / 2 and s0 + s1.
  const std::size_t stride = simd::RhoTable::kCubics * kCubicOrder, pieces = knots_.size() - 1;
  for (std::size_t i = 0; i < cubics_.size() / stride; ++i) {
    const double* s = &cubics_[i * stride + 2 * kCubicOrder];
    for (const auto& [of_s1, of_s2] : {std::pair{0.0, 0.0}, {0.5, 0.5}, {1.0, 0.0}}) {
      double control[kCubicOrder];
      for (std::size_t k = 0; k < kCubicOrder; ++k) {
        control[k] = s[k] + of_s1 * s[kCubicOrder + k] + of_s2 * s[2 * kCubicOrder + k];
      }
      require_positive_width(control, kCubicOrder, knots_[i % pieces + 1] - knots_[i % pieces]);
    }
  }
}

bool Plan::is_whole() const { return std::count(places_.begin(), places_.end(), -1) == 0; }

simd::RhoTable Plan::table() const {
  return {static_cast<int>(places_.size()),
          static_cast<int>(knots_.size() - 1),
          edges_.data(),
          places_.data(),
          knots_.data(),
          cubics_.data(),
          table_critical_value_};
}

std::vector<Shares> Plan::shares() const {
  std::vector<Shares> all;
  if (kind_ == kTable) all.emplace_back(table(), df_);
  for (std::size_t i = 0; i < rho_.size(); ++i) all.emplace_back(forms_[i], rho_[i], df_, 1, df_);
  return all;
}

std::pair<simd::RuleForm, double> Plan::own_rule(std::size_t interval) const {
  require(kind_ == kOwnRules, "this plan's intervals do not each have a rule of their own");
  return {forms_.at(interval), rho_.at(interval)};
}

std::uint64_t Plan::apply(const simd::Experiments& experiments, Spread spread,
                          const simd::Outputs& outputs, std::vector<int>* missing) const {
  if (kind_ == kCube) return priorci::apply(forms_[0], experiments, outputs);
  const simd::Targets targets{static_cast<int>(names_.size()), static_cast<int>(labels_.size()),
                              targets_.data()};
  if (kind_ == kOwnRules) {
    const simd::SharedCovariance shared{statistics_.data(), offsets_.data(), errors_.data(),
                                        rho_.data(), forms_.data()};
    return priorci::apply(targets, shared, experiments, outputs);
  }
  const simd::RowCovariances rows{
      spread.values,        spread.is_matrix, static_cast<int>(believed_.size()),
      restrictions_.data(), believed_.data(), table()};
  return priorci::apply(targets, rows, experiments, outputs, missing);
}

}  // namespace priorci
