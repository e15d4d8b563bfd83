// Reads an exported plan's little-endian fields. Nothing is allocated until its bytes are known to
// be there.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "runtime/errors.hpp"

namespace priorci {

template <class... Parts>
void require_sound(bool condition, const Parts&... parts) {
  require(condition, "the plan is damaged: ", parts...);
}

class Reader {
 public:
  Reader(const unsigned char* bytes, std::size_t size) : next_(bytes), left_(size) {}

  std::size_t left() const { return left_; }

  // Returns the next unsigned integer of that many bytes.
  template <int Bytes>
  std::uint64_t whole() {
    const unsigned char* bytes = take(1, Bytes);
    std::uint64_t value = 0;
    for (int i = 0; i < Bytes; ++i) value |= std::uint64_t{bytes[i]} << 8 * i;
    return value;
  }

  // Returns the next four-byte count, which must be from `least` to `most`. `name` is for the
  // message.
  std::size_t count(std::uint64_t least, std::uint64_t most, const char* name) {
    const std::uint64_t value = whole<4>();
    require_sound(value >= least && value <= most, name, " is ", value);
    return static_cast<std::size_t>(value);
  }

  double real() {
    const std::uint64_t bits = whole<8>();
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }

  // Returns the next `count` doubles, which must all be finite.
  std::vector<double> finite(std::uint64_t count) {
    Reader part(take(count, sizeof(double)), static_cast<std::size_t>(count) * sizeof(double));
    std::vector<double> values(static_cast<std::size_t>(count));
    for (double& value : values) {
      value = part.real();
      require_sound(std::isfinite(value), "it holds a number that is not finite");
    }
    return values;
  }

  // Returns the next `count` doubles, each of which must be above the one before.
  std::vector<double> rising(std::uint64_t count) {
    std::vector<double> values = finite(count);
    for (std::size_t i = 1; i < values.size(); ++i) {
      require_sound(values[i] > values[i - 1], "its knots or edges do not rise");
    }
    return values;
  }

  // Returns the next text, which is stored as its length and then its bytes.
  std::string text() {
    const std::uint64_t size = whole<4>();
    const unsigned char* bytes = take(size, 1);
    std::string found(bytes, bytes + size);
    require_sound(found.find('\0') == std::string::npos, "a label holds a NUL");
    return found;
  }

 private:
  const unsigned char* take(std::uint64_t count, std::size_t each) {
    require_sound(count <= left_ / each, "its sizes need more bytes than it has");
    const unsigned char* start = next_;
    const std::size_t size = static_cast<std::size_t>(count) * each;
    next_ += size, left_ -= size;
    return start;
  }

  const unsigned char* next_;
  std::size_t left_;
};

}  // namespace priorci
