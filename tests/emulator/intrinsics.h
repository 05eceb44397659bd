// Just enough of CUDA to run the unmodified kernels on a CPU, for tests. It includes little, to compile quickly.
#include <type_traits>
#include <utility>

#include "scheduler.h"

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__

namespace emulator {
inline bool count_step() {
  if (++steps > MAX_STEPS) pause_at(STUCK);
  return false;
}

// Offer a value, wait for the other lanes, and read theirs.
template <class T>
void rendezvous(unsigned mask, T value, int site) {
  std::memcpy(&offered[lane], &value, sizeof value);
  masks[lane] = mask;
  pause_at(site);
}

template <class T>
T value_of(int source) {
  T value;
  std::memcpy(&value, &exchanged[source & 31], sizeof value);
  return value;
}

template <class T, class Combine>
T reduce(unsigned mask, T value, int site, Combine combine) {
  rendezvous(mask, value, site);
  T result = value_of<T>(0);
  for (int source = 1; source < 32; ++source) result = combine(result, value_of<T>(source));
  return result;
}

template <class... Types, std::size_t... Place>
void call(void (*kernel)(Types...), void** arguments, std::index_sequence<Place...>) {
  kernel(*static_cast<Types*>(arguments[Place])...);
}

template <class... Types>
void call(void (*kernel)(Types...), void** arguments) {
  call(kernel, arguments, std::index_sequence_for<Types...>{});
}

// The compiler's own view of a parameter: whether it is a pointer, its kind in NumPy's terms, and its size.
template <class T>
void describe(int*& next) {
  using Element = std::remove_cv_t<std::remove_pointer_t<T>>;
  *next++ = std::is_pointer_v<T>;
  *next++ = std::is_floating_point_v<Element> ? 'f' : std::is_class_v<Element> ? 'V' : std::is_signed_v<Element> ? 'i' : 'u';
  *next++ = sizeof(Element);
}

template <class... Types>
int signature(void (*)(Types...), int* descriptions) {
  (describe<Types>(descriptions), ...);
  return sizeof...(Types);
}
}  // namespace emulator

#define SITE int site = __builtin_LINE()
template <class T>
T __shfl_sync(unsigned mask, T value, int source, SITE) {
  return emulator::rendezvous(mask, value, site), emulator::value_of<T>(source);
}
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int flip, SITE) {
  return __shfl_sync(mask, value, emulator::lane ^ flip, site);
}
inline unsigned __reduce_or_sync(unsigned mask, unsigned value, SITE) {
  return emulator::reduce(mask, value, site, [](unsigned a, unsigned b) { return a | b; });
}
inline unsigned __ballot_sync(unsigned mask, bool vote, SITE) {
  return __reduce_or_sync(mask, unsigned(vote) << emulator::lane, site);
}
inline bool __any_sync(unsigned mask, bool vote, SITE) { return __ballot_sync(mask, vote, site); }
inline int __reduce_add_sync(unsigned mask, int value, SITE) {
  return emulator::reduce(mask, value, site, [](int a, int b) { return a + b; });
}
inline int max(int a, int b) { return a > b ? a : b; }
inline int min(int a, int b) { return a < b ? a : b; }
inline int __reduce_max_sync(unsigned mask, int value, SITE) { return emulator::reduce(mask, value, site, max); }
inline int __reduce_min_sync(unsigned mask, int value, SITE) { return emulator::reduce(mask, value, site, min); }
inline void __syncwarp(SITE) { emulator::rendezvous(~0u, 0, site); }
inline void __syncthreads(SITE) { emulator::rendezvous(~0u, 0, emulator::BARRIER + site); }
inline bool __syncthreads_or(bool vote, SITE) {
  emulator::block_vote |= vote;
  __syncthreads(site);
  return emulator::last_block_vote;
}
// A thread is never interrupted between two rendezvous, so a plain update is atomic.
template <class T>
T atomicAdd(T* address, T value) {
  return std::exchange(*address, *address + value);
}
inline int atomicMin(int* address, int value) { return std::exchange(*address, min(*address, value)); }
inline unsigned __funnelshift_l(unsigned low, unsigned high, int shift) {
  return ((unsigned long long)high << 32 | low) << (shift & 31) >> 32;
}
inline unsigned __brev(unsigned bits) {
  unsigned reversed = 0;
  for (int bit = 0; bit < 32; ++bit) reversed |= (bits >> bit & 1) << (31 - bit);
  return reversed;
}
inline int __clz(int bits) { return bits ? __builtin_clz(bits) : 32; }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline double __dadd_rn(double a, double b) { return a + b; }
inline double __dmul_rn(double a, double b) { return a * b; }
inline double __dsqrt_rn(double a) { return __builtin_sqrt(a); }

// So that a broken kernel fails, and does not hang.
#define while(...) while (emulator::count_step() || (__VA_ARGS__))
#define for(...) for (__VA_ARGS__) if (emulator::count_step()) {} else

#define EXPOSE(kernel)                                                                              \
  extern "C" const char* launch_##kernel(const int* grid, void** arguments, unsigned seed) {        \
    return emulator::launch([](void** given) { emulator::call(kernel, given); }, grid, arguments, seed); \
  }                                                                                                 \
  extern "C" int signature_##kernel(int* descriptions) { return emulator::signature(kernel, descriptions); }
