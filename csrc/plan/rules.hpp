// The rule and the family of each interval. Every interval outside the cube gets its ends and its
// p-value here, once it is reduced to an estimate, a standard error, rho and x.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "contrast/contrast_rule.hpp"
#include "family/family.hpp"
#include "runtime/lazy.hpp"

namespace priorci {

class Rules {
 public:
  struct Member {
    std::shared_ptr<const ContrastRule> rule;
    std::shared_ptr<const Family> family;  // It is null if that was not stored.
  };

  explicit Rules(std::vector<Member> members);

  std::size_t size() const { return members_.size(); }
  const ContrastRule& operator[](std::size_t interval) const { return *members_.at(interval).rule; }

  // Returns, for each interval, the first of the run of intervals that have its rule and family.
  const int* leaders() const { return leaders_.data(); }

  // Computes the p-values of up to kMostAtOnce statistics of that interval, out of `total`.
  void p_values(std::size_t interval, const Statistics& in, const Scaling* scaling,
                std::size_t total, double* p) const;

  // These two take whole arrays as [experiment][interval], and use all the threads. If there are
  // `places`, each item has the member at its own place instead.
  void all_ends(const double* rho, const double* x, std::size_t count, double* b, double* s,
                const int* places = nullptr) const;
  void all_p_values(const Statistics& in, const Scaling* scaling, double* p,
                    const int* places = nullptr) const;

 private:
  // A family's chances of a miss and of a sure miss, in one interval.
  struct Levels {
    double miss, sure;
    bool is_standard;
  };

  template <class Work>
  void for_each_run(std::size_t count, const int* places, const Work& work) const;

  std::vector<Member> members_;
  std::vector<int> leaders_;
  std::vector<Levels> levels_;
  StudentTail tail_;
  Lazy<StudentTail> tabulated_tail_;
};

}  // namespace priorci
