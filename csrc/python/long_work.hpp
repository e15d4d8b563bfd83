// Running without the GIL, while still answering Ctrl-C.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

#include "runtime/parallel.hpp"

namespace priorci::python {

class LongWork {
 public:
  LongWork() { release_gil(); }
  ~LongWork() { take_gil(); }

 private:
  static void release_gil() { thread_state_ = PyEval_SaveThread(); }

  // Before 3.14, Python ends a daemon thread that asks for the GIL at exit by unwinding its stack.
  // Through a destructor or an OpenMP region that aborts the process, so the thread waits instead.
  static void take_gil() {
    try {
      PyEval_RestoreThread(thread_state_);
    } catch (...) {
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  }

  static void poll() {
    take_gil();
    const struct Release {
      ~Release() { release_gil(); }
    } release;
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
  }

  static inline thread_local PyThreadState* thread_state_ = nullptr;
  Watch watch_{poll};
};

}  // namespace priorci::python
