#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <chrono>
#include <exception>

namespace priorci {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{40};

struct Abandoned {};  // another thread of the team has failed

thread_local void (*current_poll)() = nullptr;
thread_local Clock::time_point next_poll;
thread_local const std::atomic<bool>* team_failed = nullptr;

class Tasks final : public Job {
 public:
  Tasks(std::size_t count, void (*run)(const void*, std::size_t), const void* task)
      : count_(count), run_(run), task_(task) {
    std::fegetenv(&arithmetic_);
  }

  void work() noexcept override {
    // A task must round alike on every thread. MinGW's threads start with a wider x87 precision
    // than Python's, and its exp and log use that unit.
    std::fesetenv(&arithmetic_);
    guarded([&] {
      for (std::size_t i = next_++; i < count_; i = next_++) {
        check_interrupt();
        run_(task_, i);
      }
    });
  }

  // Only the calling thread can see an interrupt.
  void idle() noexcept override { guarded(check_interrupt); }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <class Work>
  void guarded(const Work& work) noexcept {
    team_failed = &failed_;
    try {
      work();
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
    team_failed = nullptr;
  }

  std::size_t count_;
  void (*run_)(const void*, std::size_t);
  const void* task_;
  std::fenv_t arithmetic_;  // the caller's
  std::atomic<std::size_t> next_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
};

}  // namespace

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
                       bool threaded) {
  const auto threads = std::min<std::size_t>(threaded && count > 1 ? thread_count() : 1, count);
  if (threads > 1) {
    Tasks tasks(count, run, task);
    share(tasks, static_cast<int>(threads) - 1);
    return tasks.rethrow();
  }
  for (std::size_t i = 0; i < count; ++i) {
    check_interrupt();
    run(task, i);
  }
}

}  // namespace priorci
