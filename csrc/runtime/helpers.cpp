#include "runtime/helpers.hpp"

#ifdef _OPENMP

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace priorci {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

// Waking a thread takes tens of microseconds, so one that expects work soon looks for it this long.
constexpr microseconds kAlert{100};
constexpr microseconds kIdleInterval{20000};

thread_local bool in_job = false;
std::atomic<bool> forked{false};

#ifndef _WIN32
// A child has none of the helpers, and their lock may be held. It never touches either.
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// Yielding gives the processor to any thread that has real work for it.
template <class Condition>
bool soon(const Condition& condition) {
  for (const auto end = Clock::now() + kAlert; !condition(); std::this_thread::yield()) {
    if (Clock::now() > end) return false;
  }
  return true;
}

class Team {
 public:
  // False if another caller has the team.
  bool post(Job& job, int helpers) {
    {
      const std::lock_guard lock(mutex_);
      if (taken_) return false;
      taken_ = true, job_ = &job, places_ = helpers;
      if (helpers > size_) grow(helpers);
    }
    posted_.notify_all();
    return true;
  }

  void finish(Job& job) {
    {
      const std::lock_guard lock(mutex_);
      places_ = 0;
    }
    const auto done = [&] { return working_ == 0; };
    soon(done);
    std::unique_lock lock(mutex_);
    while (!finished_.wait_for(lock, kIdleInterval, done)) {
      lock.unlock();
      job.idle();
      lock.lock();
    }
    taken_ = false;
  }

 private:
  void grow(int size) {
    try {
      std::thread(&Team::serve_together, this, size - size_).detach();
      size_ = size;
    } catch (const std::system_error&) {  // the system allows no more threads: do without
    }
  }

  // This directive is all that the core asks of OpenMP, so MSVC's version 2.0 is enough.
  void serve_together(int threads) {
#pragma omp parallel num_threads(threads)
    serve();
  }

  void serve() {
    in_job = true;
    const auto wanted = [&] { return places_ > 0; };
    for (;;) {
      soon(wanted);
      std::unique_lock lock(mutex_);
      posted_.wait(lock, wanted);
      --places_, ++working_;
      Job* job = job_;
      lock.unlock();
      job->work();
      lock.lock();
      places_ = 0;  // no task is left to begin
      if (--working_ == 0) finished_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_, finished_;
  Job* job_ = nullptr;
  std::atomic<int> places_{0}, working_{0};  // changed only under the lock
  int size_ = 0;
  bool taken_ = false;
};

}  // namespace

int thread_count() {
  if (forked || in_job || omp_in_parallel()) return 1;
  return omp_get_max_threads();
}

void share(Job& job, int helpers) {
  static Team& team = *new Team;  // never destroyed: its threads outlive main
#if _OPENMP >= 200805
  helpers = std::min(helpers, omp_get_thread_limit() - 1);
#endif
  const bool posted = team.post(job, helpers);
  in_job = true;
  job.work();
  in_job = false;
  if (posted) team.finish(job);
}

}  // namespace priorci

#else

namespace priorci {

int thread_count() { return 1; }

void share(Job& job, int) { job.work(); }

}  // namespace priorci

#endif
