#include "plan/rules.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {
namespace {

constexpr std::size_t kWorthATable = 4096;  // p-values, which repay tabulating the tail of t

double df_of(const std::vector<Rules::Member>& members) {
  require(!members.empty(), "there must be an interval");
  for (const Rules::Member& member : members) {
    require(member.rule && member.rule->df() == members[0].rule->df(),
            "the rules must have the same df");
  }
  return members[0].rule->df();
}

}  // namespace

Rules::Rules(std::vector<Member> members) : members_(std::move(members)), tail_(df_of(members_)) {
  std::map<const Family*, double> farthest;
  for (const Member& member : members_) {
    double& end = farthest[member.family.get()];
    end = std::max(end, member.rule->farthest_end());
  }
  for (std::size_t i = 0; i < size(); ++i) {
    const Member& member = members_[i];
    const bool follows =
        i > 0 && member.rule == members_[i - 1].rule && member.family == members_[i - 1].family;
    const double d = member.rule->critical_value(), end = farthest[member.family.get()];
    leaders_.push_back(follows ? leaders_.back() : static_cast<int>(i));
    levels_.push_back(follows ? levels_.back() : Levels{2 * tail_(d), 2 * tail_(end), end == d});
  }
}

void Rules::p_values(std::size_t interval, const Statistics& in, const Scaling* scaling,
                     std::size_t total, double* p) const {
  const auto& [rule, family] = members_[interval];
  require(family != nullptr,
          "this plan was exported without its families, so it has no p-values: export it again");
  if (scaling != nullptr) {
    rule->scaled_shares(in, *scaling, p);
  } else {
    rule->shares(in, total < kWorthATable ? tail_ : tabulated_tail_.get(rule->df(), true), p);
  }
  const Levels& levels = levels_[interval];
  if (levels.is_standard) return family->adjust_standard(p, in.count);
  family->adjust(levels.miss, levels.sure, p, in.count);
}

// Calls work(interval, first, count) for short runs of places that share that interval's rule.
template <class Work>
void Rules::for_each_run(std::size_t count, const int* places, const Work& work) const {
  const auto member = [&](std::size_t i) {
    return places ? static_cast<std::size_t>(places[i]) : i % size();
  };
  in_parallel_parts(count, [&](std::size_t first, std::size_t part) {
    for (const std::size_t end = first + part; first < end;) {
      const std::size_t interval = member(first),
                        most = std::min(end - first, ContrastRule::kMostAtOnce);
      std::size_t run = leaders_.back() == 0 ? most : 1;
      while (run < most && leaders_[member(first + run)] == leaders_[interval]) ++run;
      work(interval, first, run);
      first += run;
    }
  });
}

void Rules::all_ends(const double* rho, const double* x, std::size_t count, double* b, double* s,
                     const int* places) const {
  for_each_run(count, places, [&](std::size_t interval, std::size_t i, std::size_t run) {
    members_[interval].rule->ends(rho + i, x + i, run, b + i, s + i);
  });
}

void Rules::all_p_values(const Statistics& in, const Scaling* scaling, double* p,
                         const int* places) const {
  for_each_run(in.count, places, [&](std::size_t interval, std::size_t i, std::size_t run) {
    const Scaling own = scaling ? Scaling{scaling->kappa + i, scaling->df + i} : Scaling{};
    p_values(interval, {in.t + i, in.x + i, in.rho + i, run}, scaling ? &own : nullptr, in.count,
             p + i);
  });
}

}  // namespace priorci
