// All that applying a plan needs, read from its exported form (docs/embedding.md, "The exported
// file"). Python applies its own plans through the same bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "rule/shares.hpp"
#include "simd/routines.hpp"

namespace priorci {

class Reader;

namespace exported {
constexpr char kSignature[] = "priorci\n";
constexpr std::size_t kSignatureSize = 8, kPreambleSize = 20, kChecksumSize = 4;
constexpr std::uint64_t kFormat = 1;
}  // namespace exported

// Each row's standard errors or covariance. Null for a plan that has its own covariance.
struct Spread {
  const double* values = nullptr;
  bool is_matrix = false;
};

class Plan {
 public:
  enum Kind { kCube = 1, kOwnRules = 2, kTable = 3 };

  // Throws std::invalid_argument unless the bytes are one whole, sound plan.
  Plan(const unsigned char* bytes, std::size_t size);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  const std::vector<std::string>& names() const { return names_; }    // of the coefficients
  const std::vector<std::string>& labels() const { return labels_; }  // of the intervals
  double confidence() const { return confidence_; }
  double df() const { return df_; }
  int scope() const { return scope_; }  // the confidence is for each (0), all (1) or a family (2)
  bool is_logarithmic() const { return is_logarithmic_; }
  bool has_covariance() const { return kind_ != kTable; }
  // Python builds a table's stretches only as they are needed, so its plans may lack some.
  bool is_whole() const;

  // Computes the intervals, as the functions of rule/apply.hpp do, and returns a fingerprint of the
  // inputs. The outputs are on the scale of the estimates, even if the plan is logarithmic.
  std::uint64_t apply(const simd::Experiments& experiments, Spread spread,
                      const simd::Outputs& outputs, std::vector<int>* missing = nullptr) const;

  // Returns what computes p-values: one object for each interval, or one for a whole table, or none
  // for the cube. They point into the plan, which must outlive them.
  std::vector<Shares> shares() const;

  // Returns one interval's rule and its rho. Throws unless each interval has a rule of its own.
  std::pair<simd::RuleForm, double> own_rule(std::size_t interval) const;

  // Returns the table over rho, of a plan that has no covariance.
  simd::RhoTable table() const;

 private:
  using Values = std::vector<double>;

  struct Splines {
    double critical_value;
    Values breaks, b, s;

    simd::RuleForm form() const;
  };

  static Splines read_splines(Reader& reader);
  void read_cube(Reader& reader);
  void read_own_rules(Reader& reader);
  void read_table(Reader& reader);

  Kind kind_;
  int scope_;
  bool is_logarithmic_;
  double confidence_, df_;
  std::vector<std::string> names_, labels_;
  std::vector<Splines> splines_;
  std::vector<simd::RuleForm> forms_;                        // the cube's, or one for each interval
  Values contrast_, shifts_, scales_;                        // the cube's
  Values targets_, statistics_, offsets_, errors_, rho_;     // with one covariance
  Values restrictions_, believed_, edges_, knots_, cubics_;  // with a table, and targets_ too
  std::vector<int> places_;
  double table_critical_value_ = 0;
};

// Returns the CRC-32 of the bytes, as zlib computes it.
std::uint32_t checksum(const unsigned char* bytes, std::size_t size);

}  // namespace priorci
