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

// Calls work(first, count) for consecutive parts of `total` items, on several threads if there are
// many. It suits items that take under a microsecond each.
template <class Work>
void in_parallel_parts(std::size_t total, const Work& work) {
  constexpr std::size_t kPart = 4096;
  parallel_for((total + kPart - 1) / kPart, [&](std::size_t part) {
    work(part * kPart, std::min(kPart, total - part * kPart));
  });
}

}  // namespace priorci
