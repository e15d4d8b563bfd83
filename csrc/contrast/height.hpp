// The closed form's height, which is the one number in it that needs a search.
#pragma once

namespace priorci {

// Returns the largest height for which s is at most d sqrt(1 + max_loss) at every x, and the edge
// never turns back. It serves every rho. It is 0 unless max_loss is positive.
double largest_height(double df, double level, double max_loss);

}  // namespace priorci
