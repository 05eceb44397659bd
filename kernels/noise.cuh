// A step reads the Gumbel table at a place that is a pure function of (search key, playout, step).
// gpu_nrpa/engine/nrpa/noise.py does the same on the CPU, and explains the constants.

#include "warp.cuh"

constexpr int BASE_BITS = 20;
constexpr int OFFSET_BITS = 12;
constexpr int BASE_LIFE_BITS = 8;

constexpr unsigned long long GOLDEN = 0x9E3779B97F4A7C15ull;
constexpr unsigned long long MIX_1 = 0xBF58476D1CE4E5B9ull;
constexpr unsigned long long MIX_2 = 0x94D049BB133111EBull;

DEVICE unsigned long long splitmix64(long long key, long long counter) {
  unsigned long long bits = (unsigned long long)key + (unsigned long long)counter * GOLDEN;
  bits = (bits ^ (bits >> 30)) * MIX_1;
  bits = (bits ^ (bits >> 27)) * MIX_2;
  return bits ^ (bits >> 31);
}

struct Noise {
  unsigned long long counter;
  int base;

  DEVICE Noise(long long key, long long playout) {
    counter = splitmix64(key, playout);
    base = (int)(splitmix64(key, ~(playout >> BASE_LIFE_BITS)) >> (64 - BASE_BITS));
  }

  DEVICE int start() const {
    const unsigned long long folded = counter ^ (counter >> 32);
    return base + (int)((folded * MIX_1) >> (64 - OFFSET_BITS));
  }

  DEVICE void next_step() { counter += GOLDEN; }
};
