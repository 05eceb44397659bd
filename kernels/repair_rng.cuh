// These are a repair playout's random numbers. gpu_nrpa/engine/repair/rng.py explains them.

#include "noise.cuh"

constexpr unsigned COUNTER_STEP = 0x9E3779B9u, PLAYOUT_STRIDE = 0x632BE5ABu;
constexpr int THRESHOLD_BITS = 8, THRESHOLDS = 1024, BLINK_STARTS = 1024;

DEVICE int hashed(unsigned counter, int count) {
  unsigned bits = (counter ^ (counter >> 16)) * 0x7FEB352Du;
  bits = (bits ^ (bits >> 15)) * 0x2C1B3C6Du;
  return (int)((unsigned long long)bits * (unsigned)count >> 32);
}

struct Rng {
  unsigned round_counter, own_counter;

  DEVICE Rng(long long key, int round, int index) {
    const unsigned long long seed = splitmix64(key >> 32, round);
    round_counter = (unsigned)seed;
    own_counter = (unsigned)(seed >> 32) + (unsigned)key + index * PLAYOUT_STRIDE;
  }

  DEVICE int shared(int count) { return hashed(round_counter += COUNTER_STEP, count); }
  DEVICE int own(int count) { return hashed(own_counter += COUNTER_STEP, count); }

  // Returns a later draw of the own stream, without taking it. The next one is 1 ahead.
  DEVICE int own_ahead(int ahead, int count) const { return hashed(own_counter + ahead * COUNTER_STEP, count); }
  DEVICE void skip_own(int draws) { own_counter += draws * COUNTER_STEP; }
};
