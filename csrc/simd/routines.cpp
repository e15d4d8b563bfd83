// Compiled once for each instruction set, with PRIORCI_SET naming it.
#include "simd/routines.hpp"

#include "simd/apply_loop.hpp"
#include "simd/convolve_loop.hpp"
#include "simd/derivative_loop.hpp"
#include "simd/line_loop.hpp"
#include "simd/product_loop.hpp"
#include "simd/projection_loop.hpp"
#include "simd/reducing_loop.hpp"
#include "simd/tilt_loop.hpp"
#include "simd/window_loop.hpp"

#define PRIORCI_QUOTE_(name) #name
#define PRIORCI_QUOTE(name) PRIORCI_QUOTE_(name)
#define PRIORCI_TABLE_(name) name##_routines
#define PRIORCI_TABLE(name) PRIORCI_TABLE_(name)

namespace priorci::simd {

extern const Routines PRIORCI_TABLE(PRIORCI_SET);
const Routines PRIORCI_TABLE(PRIORCI_SET) = {PRIORCI_QUOTE(PRIORCI_SET),
                                             kLanes,
                                             one_kernel_value,
                                             sum_coverage,
                                             sum_derivatives,
                                             line_sums<false>,
                                             line_sums<true>,
                                             convolve,
                                             apply_loop,
                                             apply_shared,
                                             apply_by_row,
                                             tilted_ends,
                                             one_tilted_edge,
                                             tilted_shares,
                                             tilted_quantiles,
                                             look_up,
                                             add_product,
                                             project};

}  // namespace priorci::simd
