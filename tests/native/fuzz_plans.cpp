// Damages exported plans at random, and mends their length and checksum, so that the damage reaches
// the parser. What still loads is applied. Run it under the sanitizers: fuzz_plans FOLDER RUNS SEED
#include <priorci.h>

#include <cmath>
#include <cstdint>
#include <cstring>
#include <random>

#include "allocations.hpp"
#include "check.hpp"
#include "files.hpp"
#include "plan/exported.hpp"

namespace {

constexpr std::size_t kLengthAt = 12, kBodyAt = 20, kChecksumSize = 4;
constexpr std::size_t kFieldsEnd = 2000;  // a table's counts and edges lie before this
constexpr std::size_t kMostGrowth = 64;   // of memory over the file: an empty label takes a string

class Fuzzer {
 public:
  explicit Fuzzer(std::uint64_t seed) : random_(seed) {}

  std::size_t below(std::size_t limit) { return static_cast<std::size_t>(random_() % limit); }

  void damage(Bytes& bytes) {
    const std::uint64_t counts[] = {0, 1, 2, 3, 4, 8, 32, 33, 1000, 1001, 1u << 27, 0xffffffff};
    const double reals[] = {0, -1, 1, 1e-320, 1e-300, 1e300, -1e300, 1.7e308, NAN, INFINITY};
    if (bytes.size() < kBodyAt + 32) return;
    const std::size_t room = bytes.size() - kBodyAt - 16;
    const std::size_t at = kBodyAt + below(below(4) && room > kFieldsEnd ? kFieldsEnd : room);
    const auto place = bytes.begin() + static_cast<std::ptrdiff_t>(at);
    switch (below(7)) {
      case 0:
        bytes[at] ^= static_cast<unsigned char>(1 << below(8));
        break;
      case 1:
        put(bytes, at, counts[below(std::size(counts))], 4);
        break;
      case 2:
        put(bytes, kBodyAt + 4 * below(5), counts[below(std::size(counts))], 4);
        break;
      case 3:
        bytes.erase(place, place + (4 << below(2)));
        break;
      case 4:
        bytes.insert(place, std::size_t{4} << below(2), 0);
        break;
      default:
        std::memcpy(&bytes[at], &reals[below(std::size(reals))], sizeof(double));
    }
  }

  static void mend(Bytes& bytes) {
    const std::size_t covered = bytes.size() - kChecksumSize;
    put(bytes, kLengthAt, bytes.size(), 8);
    put(bytes, covered, priorci::checksum(bytes.data(), covered), kChecksumSize);
  }

  void apply(const priorci_plan* plan) {
    constexpr std::size_t kRows = 11;
    std::size_t p, n;
    CHECK(priorci_plan_shape(plan, &p, &n) == PRIORCI_OK);
    std::vector<double> estimates(kRows * p), spread(kRows * p * p), low(kRows * n), high(low);
    for (double& value : estimates) value = static_cast<double>(below(2000)) / 100 - 10;
    for (std::size_t i = 0; i < spread.size(); ++i) {
      spread[i] = i % (p * p) % (p + 1) ? 0.01 : 0.1 + static_cast<double>(below(100));
    }
    int served = 0;
    for (const auto call :
         {priorci_plan_apply, priorci_plan_apply_se, priorci_plan_apply_covariance}) {
      served +=
          call(plan, estimates.data(), spread.data(), kRows, low.data(), high.data()) == PRIORCI_OK;
    }
    CHECK(served == 1 || served == 2);
    for (const priorci_errors kind : {PRIORCI_SIGMA, PRIORCI_SE}) {
      CHECK(priorci_plan_p_values(plan, estimates.data(), kind, spread.data(), 1, low.data()) !=
            PRIORCI_INTERNAL_ERROR);
    }
  }

 private:
  static void put(Bytes& bytes, std::size_t at, std::uint64_t value, std::size_t size) {
    for (std::size_t i = 0; i < size; ++i)
      bytes[at + i] = static_cast<unsigned char>(value >> 8 * i);
  }

  std::mt19937_64 random_;
};

}  // namespace

int main(int count, char** arguments) {
  if (count != 4) return 2;
  std::vector<Bytes> seeds;
  for (const std::string name : kPlans)
    seeds.push_back(read_file(arguments[1] + ("/" + name + ".plan")));
  Fuzzer fuzzer(std::stoull(arguments[3]));
  const int runs = std::stoi(arguments[2]);
  int loaded = 0;
  for (int run = 0; run < runs; ++run) {
    Bytes bytes = seeds[fuzzer.below(seeds.size())];
    for (std::size_t more = 1 + fuzzer.below(3); more > 0; --more) fuzzer.damage(bytes);
    Fuzzer::mend(bytes);
    priorci_plan* plan;
    largest_allocation = 0;
    const priorci_status status = priorci_plan_load(bytes.data(), bytes.size(), &plan);
    CHECK(largest_allocation <= kMostGrowth * bytes.size());
    CHECK(status == PRIORCI_OK || (status == PRIORCI_INVALID_ARGUMENT && plan == nullptr));
    if (status != PRIORCI_OK) continue;
    ++loaded;
    fuzzer.apply(plan);
    priorci_plan_destroy(plan);
  }
  std::printf("%d of %d damaged plans loaded\n", loaded, runs);
  CHECK(loaded > runs / 20 && loaded < runs);
  return report();
}
