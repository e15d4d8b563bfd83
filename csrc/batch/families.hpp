// The rules of a batch's simultaneous families, which may differ in size. The standard intervals
// are Sidak's, so a family's rule depends only on its size and on whether the belief gains
// anything.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "family/family.hpp"

namespace priorci::batch {

// An interval whose rho is NaN is in no family.
struct Members {
  std::size_t count, families;
  const double* rho;
  const int* family_of;  // Null means that there is one.
};

struct Chosen {
  std::shared_ptr<const Family> family;
  Family::Choice choice;
};

// Returns the rule of an individual interval, whatever its rho.
Chosen choose_for_one(double df, double confidence, double max_loss);

// Returns the distinct rules, of which there is at least one, and writes each interval's place
// among them.
std::vector<Chosen> choose_for_each(const Members& members, double df, double confidence,
                                    double max_loss, int* places);

}  // namespace priorci::batch
