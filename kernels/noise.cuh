// Where a step reads the Gumbel table: a pure function of (search key, playout, step).
// The same as gpu_nrpa/native/noise.py.

constexpr unsigned long long GOLDEN = 0x9E3779B97F4A7C15ull;
constexpr unsigned long long MIX_1 = 0xBF58476D1CE4E5B9ull, MIX_2 = 0x94D049BB133111EBull;

__device__ __forceinline__ unsigned long long splitmix64(long long key, long long counter) {
  unsigned long long bits = (unsigned long long)key + (unsigned long long)counter * GOLDEN;
  bits = (bits ^ (bits >> 30)) * MIX_1;
  bits = (bits ^ (bits >> 27)) * MIX_2;
  return bits ^ (bits >> 31);
}

struct Noise {
  unsigned long long counter;
  int noise_base;

  __device__ __forceinline__ Noise(long long key, long long playout)
      : counter(splitmix64(key, playout)), noise_base((int)(splitmix64(key, ~(playout >> 8)) >> 44)) {}

  __device__ __forceinline__ int offset() const { return noise_base + (int)(((counter ^ (counter >> 32)) * MIX_1) >> 52); }
  __device__ __forceinline__ void next_step() { counter += GOLDEN; }
};
