#pragma once

#include <atomic>
#include <cstdio>

inline std::atomic<int> checks{0}, failures{0};

inline void record(bool passed, const char* text, int line) {
  ++checks;
  if (passed) return;
  ++failures;
  std::printf("line %d: %s\n", line, text);
}

#define CHECK(condition) record(condition, #condition, __LINE__)

inline int report() {
  std::printf("%d checks, %d failures\n", checks.load(), failures.load());
  return failures > 0;
}
