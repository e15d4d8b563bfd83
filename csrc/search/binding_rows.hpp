// Which of a step's hundreds of rows will bind. A solver then needs to be given only those.
#pragma once

#include <cstddef>
#include <vector>

namespace priorci::search {

// For the programme of Step::pose, by the dual active-set method (Goldfarb and Idnani, 1983). It
// is only a forecast: whoever solves the programme must check the rows that were left out.
std::vector<std::size_t> binding_rows(const std::vector<double>& direction,
                                      const std::vector<double>& rows,
                                      const std::vector<double>& slack);

}  // namespace priorci::search
