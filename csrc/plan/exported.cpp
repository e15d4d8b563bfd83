#include "plan/exported.hpp"

#include <algorithm>
#include <array>
#include <climits>

#include "math/linear.hpp"
#include "plan/reader.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

constexpr char kSignature[] = "priorci\n";
constexpr std::size_t kSignatureSize = 8, kPreambleSize = 20, kChecksumSize = 4;
constexpr std::uint64_t kFormat = 2;

enum Kind { kCube = 1, kOneCovariance = 2, kTable = 3, kAnyCovariance = 4 };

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

// Returns the fields between the preamble and the checksum, and sets their format.
Reader checked_body(const unsigned char* bytes, std::size_t size, std::uint64_t& format) {
  require(size >= kSignatureSize && std::memcmp(bytes, kSignature, kSignatureSize) == 0,
          "these bytes are not an exported plan. Plan.export writes one; Plan.save writes JSON, "
          "which only Python reads");
  require_sound(size >= kPreambleSize + kChecksumSize, "it is cut short");
  Reader preamble(bytes + kSignatureSize, kPreambleSize - kSignatureSize);
  format = preamble.whole<4>();
  const std::uint64_t length = preamble.whole<8>();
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

Splines read_splines(Reader& reader) {
  Splines splines;
  splines.critical_value = read_positive(reader, 1)[0];
  splines.breaks = read_knots(reader);
  const std::size_t order = reader.count(1, limits::kOrder, "the number of terms in a piece");
  splines.b = read_matrix(reader, splines.breaks.size() - 1, order);
  splines.s = read_matrix(reader, splines.breaks.size() - 1, order);
  for (std::size_t piece = 0; piece + 1 < splines.breaks.size(); ++piece) {
    const double length = splines.breaks[piece + 1] - splines.breaks[piece];
    require_sound(polynomial_range(&splines.s[piece * order], order, length).low > 0,
                  "a rule's s is not positive");
  }
  return splines;
}

std::shared_ptr<const ContrastRule> read_closed_form(Reader& reader, double df) {
  const std::vector<double> numbers = reader.finite(2);
  return std::make_shared<const ClosedForm>(df, numbers[0], numbers[1]);
}

void read_cube(Reader& reader, Plan& plan) {
  const std::size_t cells = plan.intervals;
  require_sound(plan.coefficients == cells && cells >= 4 && cells <= limits::kCells &&
                    (cells & (cells - 1)) == 0,
                "a cube has ", cells, " cells");
  plan.cube = {read_splines(reader), reader.finite(cells), reader.finite(cells),
               read_positive(reader, cells)};
}

// Gives each interval its family and its standard critical value.
void read_families(Reader& reader, Plan& plan, std::vector<Rules::Member>& members) {
  plan.standard_values = read_positive(reader, plan.intervals);
  for (std::size_t first = 0; first < plan.intervals;) {
    const std::size_t count = reader.count(1, plan.intervals - first, "the size of a family");
    const std::size_t sources = reader.count(0, kMostValues, "the number of sources");
    Matrix directions{count, sources, read_matrix(reader, count, sources)};
    for (std::size_t i = 0; sources > 0 && i < count; ++i) {
      require_sound(std::abs(dot(directions[i], directions[i], sources) - 1) < 1e-6,
                    "a direction has no unit length");
    }
    const auto family =
        std::make_shared<const Family>(std::move(directions), plan.df, plan.confidence);
    for (std::size_t i = 0; i < count; ++i) members[first++].family = family;
  }
}

// Returns the rule of each interval, and reads the weights that follow the rules.
std::vector<Rules::Member> read_one_covariance(Reader& reader, Plan& plan, std::uint64_t format) {
  const std::size_t n = plan.intervals, count = reader.count(1, n, "the number of rules");
  const bool is_closed = format > 1 && reader.count(0, 1, "the kind of its rules") == 1;
  std::vector<std::shared_ptr<const ContrastRule>> rules(count);
  std::vector<Splines> splines;
  for (auto& rule : rules) {
    if (is_closed) rule = read_closed_form(reader, plan.df);
    if (!is_closed) splines.push_back(read_splines(reader));
  }
  std::vector<std::size_t> positions;
  while (positions.size() < n)
    positions.push_back(reader.count(0, count - 1, "an interval's rule"));
  plan.targets = read_matrix(reader, n, plan.coefficients);
  plan.statistics = read_matrix(reader, n, plan.coefficients);
  plan.offsets = reader.finite(n);
  plan.errors = read_positive(reader, n);
  plan.rho = reader.finite(n);
  std::vector<Rules::Member> members;
  for (std::size_t i = 0; i < n; ++i) {
    require_sound(plan.rho[i] >= 0 && plan.rho[i] <= 1, "a correlation is ", plan.rho[i]);
    auto& rule = rules[positions[i]];
    if (!rule)
      rule = std::make_shared<const SplineRule>(splines[positions[i]], plan.rho[i], plan.df);
    members.push_back({rule, nullptr});
  }
  return members;
}

std::shared_ptr<const ContrastRule> read_table(Reader& reader, double df) {
  const double d = read_positive(reader, 1)[0];
  const std::vector<double> knots = read_knots(reader);
  const std::vector<double> edges =
      reader.rising(reader.count(2, kMostValues, "the number of edges"));
  for (std::size_t i = 1; i < edges.size(); ++i) {
    require_sound(reader.whole<4>() == 1, "its table of rules has a gap");
  }
  const std::size_t terms = (knots.size() - 1) * TableRule::kTerms;
  return std::make_shared<const TableRule>(df, d, knots, edges,
                                           read_matrix(reader, edges.size() - 1, terms));
}

std::vector<Rules::Member> read_any_covariance(Reader& reader, Plan& plan, bool has_table) {
  const std::size_t restrictions = reader.count(1, kMostValues, "the number of restrictions");
  plan.targets = read_matrix(reader, plan.intervals, plan.coefficients);
  plan.restrictions = read_matrix(reader, restrictions, plan.coefficients);
  plan.believed = reader.finite(restrictions);
  require_sound(plan.scope == 0, "it has a family but no covariance");
  const auto rule = has_table ? read_table(reader, plan.df) : read_closed_form(reader, plan.df);
  return std::vector<Rules::Member>(plan.intervals, {rule, nullptr});
}

}  // namespace

std::uint32_t checksum(const unsigned char* bytes, std::size_t size) {
  static constexpr std::array<std::uint32_t, 256> kRemainders = remainders();
  std::uint32_t value = 0xffffffff;
  for (std::size_t i = 0; i < size; ++i)
    value = (value >> 8) ^ kRemainders[(value ^ bytes[i]) & 0xff];
  return ~value;
}

Plan read_plan(const unsigned char* bytes, std::size_t size) {
  std::uint64_t format;
  Reader reader = checked_body(bytes, size, format);
  const std::size_t kind = reader.count(kCube, format == 1 ? kTable : kAnyCovariance, "its kind");
  Plan plan;
  plan.coefficients = reader.count(1, kMostValues, "the number of coefficients");
  plan.intervals = reader.count(1, kMostValues, "the number of intervals");
  plan.scope = static_cast<int>(reader.count(0, 2, "its scope"));
  plan.is_logarithmic = reader.count(0, 1, "its scale") == 1;
  plan.confidence = reader.real();
  plan.df = reader.real();
  require_sound(plan.confidence > 0 && plan.confidence < 1 && plan.df >= 1,
                "its confidence or df is impossible");
  plan.names = read_texts(reader, plan.coefficients);
  plan.labels = read_texts(reader, plan.intervals);
  if (kind == kCube) {
    read_cube(reader, plan);
  } else {
    auto members = kind == kOneCovariance ? read_one_covariance(reader, plan, format)
                                          : read_any_covariance(reader, plan, kind == kTable);
    if (plan.scope == 0 || plan.intervals == 1) {
      const auto alone = std::make_shared<const Family>(Matrix{1, 0}, plan.df, plan.confidence);
      for (Rules::Member& member : members) {
        member.family = alone;
        plan.standard_values.push_back(member.rule->critical_value());
      }
    } else if (format > 1) {
      read_families(reader, plan, members);
    }
    plan.rules = std::make_shared<const Rules>(std::move(members));
  }
  require_sound(reader.left() == 0, "its sizes leave ", reader.left(), " bytes over");
  return plan;
}

}  // namespace priorci
