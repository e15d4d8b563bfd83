// A value that is built when first used, with no lock, which a fork could leave held.
#pragma once

#include <atomic>
#include <memory>

namespace priorci {

template <class Value>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete value_.load(); }

  // Returns the value, building it from the arguments on the first call. Two threads may both build
  // it, so the arguments must always be the same.
  template <class... Arguments>
  const Value& get(const Arguments&... arguments) const {
    const Value* known = value_.load(std::memory_order_acquire);
    if (known != nullptr) return *known;
    auto built = std::make_unique<const Value>(arguments...);
    return value_.compare_exchange_strong(known, built.get()) ? *built.release() : *known;
  }

  bool is_built() const { return value_.load(std::memory_order_acquire) != nullptr; }

 private:
  mutable std::atomic<const Value*> value_{nullptr};
};

}  // namespace priorci
