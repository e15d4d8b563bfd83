#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <thread>

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#endif

namespace priorci {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{40};

struct Abandoned {};  // another thread of the team has failed

thread_local void (*current_poll)() = nullptr;
thread_local Clock::time_point next_poll;
thread_local const std::atomic<bool>* team_failed = nullptr;

#ifdef _OPENMP
std::atomic<bool> forked{false};

#ifndef _WIN32
// GNU OpenMP's thread pool does not survive a fork: a child that used it would hang.
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

void run_in_team(int threads, std::size_t count, void (*run)(const void*, std::size_t),
                 const void* task) {
  std::atomic<std::size_t> next{0}, finished{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
  {
    team_failed = &failed;
    try {
      for (std::size_t i = next++; i < count; i = next++) {
        check_interrupt();
        run(task, i);
        ++finished;
      }
      // Only the calling thread can see an interrupt, so it must not sleep at the barrier.
      while (current_poll != nullptr && finished < count) {
        check_interrupt();
        std::this_thread::yield();
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    team_failed = nullptr;
  }
  if (failure) std::rethrow_exception(failure);
}
#endif

}  // namespace

int thread_count() {
#ifdef _OPENMP
  if (!forked && !omp_in_parallel()) return omp_get_max_threads();
#endif
  return 1;
}

Watch::Watch(void (*poll)()) : outer_(current_poll) {
  current_poll = poll;
  next_poll = Clock::now() + kPollInterval;
}

Watch::~Watch() { current_poll = outer_; }

void check_interrupt() {
  if (team_failed != nullptr && *team_failed) throw Abandoned{};
  if (current_poll == nullptr || Clock::now() < next_poll) return;
  current_poll();
  next_poll = Clock::now() + kPollInterval;
}

void detail::run_tasks(std::size_t count, void (*run)(const void*, std::size_t), const void* task,
                       [[maybe_unused]] bool threaded) {
#ifdef _OPENMP
  const auto threads = std::min<std::size_t>(threaded && count > 1 ? thread_count() : 1, count);
  if (threads > 1) return run_in_team(static_cast<int>(threads), count, run, task);
#endif
  for (std::size_t i = 0; i < count; ++i) {
    check_interrupt();
    run(task, i);
  }
}

}  // namespace priorci
