// Threads, and the interruption of long work.
#pragma once

#include <algorithm>
#include <cstddef>

#include "runtime/helpers.hpp"

namespace priorci {

// While a Watch lives, long work started on its thread calls `poll` there every few hundredths
// of a second. `poll` stops the work by throwing.
class Watch {
 public:
  explicit Watch(void (*poll)());
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

 private:
  void (*outer_)();
};

// Throws if the work should stop, because of a Watch or because another thread of the team has
// failed. Long loops call it often.
void check_interrupt();

namespace detail {
void run_tasks(std::size_t count, void (*run)(const void*, std::size_t), const void* task,
               bool threaded);
}

// Runs task(0) ... task(count - 1) in any order, and rethrows the first exception.
template <class Task>
void parallel_for(std::size_t count, const Task& task, bool threaded = true) {
  const auto run = [](const void* erased, std::size_t i) {
    (*static_cast<const Task*>(erased))(i);
  };
  detail::run_tasks(count, run, &task, threaded);
}

// Sets out[i] = work(i) for each i, on several threads if there are many. It suits work of under a
// microsecond each.
template <class Work>
void fill_in_parallel(std::size_t count, double* out, const Work& work) {
  constexpr std::size_t kBlock = 4096;
  parallel_for((count + kBlock - 1) / kBlock, [&](std::size_t block) {
    for (std::size_t i = block * kBlock; i < std::min(count, (block + 1) * kBlock); ++i) {
      out[i] = work(i);
    }
  });
}

}  // namespace priorci
