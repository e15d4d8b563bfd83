#pragma once

#include <fstream>
#include <iterator>
#include <string>
#include <vector>

using Bytes = std::vector<unsigned char>;

// The plans of tests/support/exported.py.
inline const char* const kPlans[] = {"cube", "family", "ratios", "table"};

inline Bytes read_file(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return Bytes(std::istreambuf_iterator<char>(file), {});
}
