#include "search/optimise.hpp"

#include <cmath>

#include "integrals/volume.hpp"

namespace priorci::search {

bool has_nothing_to_gain(const Problem& problem) {
  return std::isinf(problem.df()) && problem.kernel().loadings().largest() == 0;
}

Rule optimise(const std::shared_ptr<const Problem>& problem, const Tuning& tuning) {
  const bool is_capped = tuning.max_loss.has_value();
  const double r = default_r(problem->df(), is_capped);
  const Model model(problem, spaced_knots(r, default_knot_count(is_capped), is_capped),
                    tuning.max_loss);
  if (has_nothing_to_gain(*problem)) return model.standard_rule();
  Search search(model, {});
  search.minimise(tuning.lambda);
  return criterion(search.point->rule, tuning.lambda) < 0 ? search.point->rule
                                                          : model.standard_rule();
}

}  // namespace priorci::search
