// Where a step reads the Gumbel table: a pure function of (search key, playout, step).
// The same as gpu_nrpa/native/noise.py.

constexpr unsigned long long GOLDEN = 0x9E3779B97F4A7C15ull;
constexpr unsigned long long STIR = 0xBF58476D1CE4E5B9ull, SHAKE = 0x94D049BB133111EBull;

__device__ __forceinline__ unsigned long long mix(long long key, long long counter) {
  unsigned long long bits = (unsigned long long)key + (unsigned long long)counter * GOLDEN;
  bits = (bits ^ (bits >> 30)) * STIR;
  bits = (bits ^ (bits >> 27)) * SHAKE;
  return bits ^ (bits >> 31);
}

struct Noise {
  unsigned long long counter;
  int window;

  __device__ __forceinline__ Noise(long long key, long long playout)
      : counter(mix(key, playout)), window((int)(mix(key, ~(playout >> 8)) >> 44)) {}

  __device__ __forceinline__ int offset() const { return window + (int)(((counter ^ (counter >> 32)) * STIR) >> 52); }
  __device__ __forceinline__ void next_step() { counter += GOLDEN; }
};
