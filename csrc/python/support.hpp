// What the files of bindings share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <optional>
#include <thread>
#include <vector>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci::python {

namespace py = pybind11;
using namespace pybind11::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Integers = py::array_t<int, py::array::c_style | py::array::forcecast>;
using Shape = std::vector<py::ssize_t>;

inline Shape shape_of(const Array& array) { return {array.shape(), array.shape() + array.ndim()}; }
inline std::size_t size_of(const Array& array) { return static_cast<std::size_t>(array.size()); }

// Returns the data of `count` positions that are each under `bound`, or null if there is no array.
inline const int* positions_of(const std::optional<Integers>& array, std::size_t count,
                               std::size_t bound) {
  if (!array) return nullptr;
  const auto is_within = [&](int at) { return static_cast<std::size_t>(at) < bound; };
  require(static_cast<std::size_t>(array->size()) == count &&
              std::all_of(array->data(), array->data() + count, is_within),
          "the positions do not match");
  return array->data();
}

inline std::vector<double> values_of(const Array& array) {
  return {array.data(), array.data() + array.size()};
}
inline Array copied(const std::vector<double>& values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

// While one of these lives, its thread has released the GIL, but still answers Ctrl-C.
class LongWork {
 public:
  LongWork() { release_gil(); }
  ~LongWork() { take_gil(); }

  // Within long work, and on its own thread, this holds the GIL again for as long as it lives.
  struct WithGil {
    WithGil() { take_gil(); }
    ~WithGil() { release_gil(); }

    // Returns function(*arguments). Python may end a daemon thread in there: see take_gil.
    py::object call(py::handle function, const py::tuple& arguments) const {
      PyObject* result = nullptr;
      try {
        result = PyObject_CallObject(function.ptr(), arguments.ptr());
      } catch (...) {
        wait_for_exit();
      }
      if (result == nullptr) throw py::error_already_set();
      return py::reinterpret_steal<py::object>(result);
    }
  };

 private:
  static void release_gil() { thread_state_ = PyEval_SaveThread(); }

  // Before 3.14, Python ends a daemon thread that asks for the GIL at exit by unwinding its stack.
  // Through a destructor or an OpenMP region that aborts the process, so the thread waits instead.
  static void take_gil() {
    try {
      PyEval_RestoreThread(thread_state_);
    } catch (...) {
      wait_for_exit();
    }
  }

  [[noreturn]] static void wait_for_exit() {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }

  static void poll() {
    const WithGil gil;
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
  }

  static inline thread_local PyThreadState* thread_state_ = nullptr;
  Watch watch_{poll};
};

// Calls function(in, count, out) as long work, and returns `out` in the shape of `values`.
template <class Function>
Array map_array(const Array& values, const Function& function) {
  Array result(shape_of(values));
  const double* in = values.data();
  double* out = result.mutable_data();
  const std::size_t count = size_of(values);
  {
    const LongWork work;
    function(in, count, out);
  }
  return result;
}

void register_batch(py::module_& module);
void register_data(py::module_& module);
void register_planner(py::module_& module);
void register_scores(py::module_& module);
void register_search(py::module_& module);

}  // namespace priorci::python
