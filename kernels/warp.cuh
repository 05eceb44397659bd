// Warp-wide operations. All 32 lanes must call each of them together.
// Bare NVRTC has no standard headers, so these files use built-in types only.

#define DEVICE __device__ __forceinline__

constexpr int LANES = 32;
constexpr unsigned ALL_LANES = 0xFFFFFFFFu;
constexpr int BLOCK_THREADS = 128;

DEVICE int lane_index() { return threadIdx.x % LANES; }
DEVICE int warp_index() { return blockIdx.x * (BLOCK_THREADS / LANES) + threadIdx.x / LANES; }
DEVICE unsigned lower_lanes() { return (1u << lane_index()) - 1; }

#if __CUDA_ARCH__ >= 800
DEVICE int warp_max(int value) { return __reduce_max_sync(ALL_LANES, value); }
DEVICE int warp_min(int value) { return __reduce_min_sync(ALL_LANES, value); }
DEVICE int warp_sum(int value) { return __reduce_add_sync(ALL_LANES, value); }
DEVICE unsigned warp_or(unsigned value) { return __reduce_or_sync(ALL_LANES, value); }
#else
DEVICE int warp_max(int value) {
  for (int step = 16; step; step /= 2) value = max(value, __shfl_xor_sync(ALL_LANES, value, step));
  return value;
}
DEVICE int warp_min(int value) {
  for (int step = 16; step; step /= 2) value = min(value, __shfl_xor_sync(ALL_LANES, value, step));
  return value;
}
DEVICE int warp_sum(int value) {
  for (int step = 16; step; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}
DEVICE unsigned warp_or(unsigned value) {
  for (int step = 16; step; step /= 2) value |= __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}
#endif

DEVICE long long warp_sum(long long value) {
  for (int step = 16; step; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
  return value;
}
