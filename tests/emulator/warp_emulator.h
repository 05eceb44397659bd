// Just enough of CUDA to run the unmodified kernels on a CPU, for tests.
//
// Each lane is a coroutine, and each warp intrinsic a rendezvous of all 32. Warps run one at a
// time, and lanes take their turns, in an order shuffled by a seed.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <numeric>
#include <random>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct { unsigned x; } threadIdx, blockIdx;

#if defined(__x86_64__) && defined(__ELF__)
// swapcontext makes a system call for the signal mask; this is a hundred times quicker.
extern "C" void switch_stack(void** save, void* load);
asm(".text\n.hidden switch_stack\n.globl switch_stack\nswitch_stack:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov %rsi, %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret\n");
struct Context {
  void* top;
  void begin(char* stack, size_t size, void (*entry)()) {
    void** frame = reinterpret_cast<void**>(stack + size) - 8;
    frame[6] = reinterpret_cast<void*>(entry), top = frame;
  }
  void switch_to(Context& other) { switch_stack(&top, other.top); }
};
#else
#include <ucontext.h>
struct Context {
  ucontext_t state;
  void begin(char* stack, size_t size, void (*entry)()) {
    getcontext(&state);
    state.uc_stack.ss_sp = stack, state.uc_stack.ss_size = size;
    makecontext(&state, entry, 0);
  }
  void switch_to(Context& other) { swapcontext(&state, &other.state); }
};
#endif

namespace emulator {
constexpr int EXITED = -1, STACK = 64 << 10;
static Context scheduler, lanes[32];
alignas(64) static char stacks[32][STACK];
static int sites[32], lane;
static unsigned masks[32];
static uint64_t offered[32], exchanged[32];
static std::function<void()> body;
static std::string failure;

static void run_lane() {
  body();
  sites[lane] = EXITED;
  lanes[lane].switch_to(scheduler);
}

// Offer a value, wait for the other lanes, and read theirs.
template <class T>
void rendezvous(unsigned mask, T value, int site) {
  std::memcpy(&offered[lane], &value, sizeof value);
  sites[lane] = site, masks[lane] = mask;
  lanes[lane].switch_to(scheduler);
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

static bool run_warp(unsigned first_thread, std::mt19937& random) {
  int order[32];
  std::iota(order, order + 32, 0);
  std::shuffle(order, order + 32, random);
  for (int index = 0; index < 32; ++index) lanes[index].begin(stacks[index], STACK, run_lane);
  do {
    const unsigned twist = random() % 32;
    for (int turn : order) {
      lane = turn ^ twist, threadIdx.x = first_thread + lane;
      scheduler.switch_to(lanes[lane]);
    }
    for (int index = 0; index < 32; ++index)
      if (sites[index] != sites[0] || (sites[0] != EXITED && masks[index] != ~0u)) {
        failure = "divergent warp intrinsic: lane 0 is at line " + std::to_string(sites[0]) + " and lane " +
                  std::to_string(index) + " at line " + std::to_string(sites[index]) + ", or a mask is partial";
        return false;
      }
    std::memcpy(exchanged, offered, sizeof offered);
  } while (sites[0] != EXITED);
  return true;
}

template <class... Types, size_t... Index>
void set_body(void (*kernel)(Types...), void** arguments, std::index_sequence<Index...>) {
  body = [=] { kernel(*static_cast<Types*>(arguments[Index])...); };
}

template <class... Types>
const char* launch(void (*kernel)(Types...), int blocks, int threads, void** arguments, unsigned seed) {
  set_body(kernel, arguments, std::index_sequence_for<Types...>{});
  std::mt19937 random(seed);
  std::vector<int> warps(blocks * threads / 32);
  std::iota(warps.begin(), warps.end(), 0);
  std::shuffle(warps.begin(), warps.end(), random);
  for (int warp : warps) {
    blockIdx.x = warp * 32 / threads;
    if (!run_warp(warp * 32 % threads, random)) return failure.c_str();
  }
  return nullptr;
}

// The compiler's own view of a parameter, in NumPy's terms: "i4", or "*f8" for a pointer.
template <class T>
std::string describe() {
  using Element = std::remove_cv_t<std::remove_pointer_t<T>>;
  const char* kind = std::is_floating_point_v<Element> ? "f" : std::is_class_v<Element> ? "V" : std::is_signed_v<Element> ? "i" : "u";
  return std::string(std::is_pointer_v<T> ? "*" : "") + kind + std::to_string(sizeof(Element)) + " ";
}

template <class... Types>
const char* signature(void (*)(Types...)) {
  static const std::string text = (describe<Types>() + ... + "");
  return text.c_str();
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
  return emulator::reduce(mask, value, site, std::bit_or<unsigned>());
}
inline unsigned __ballot_sync(unsigned mask, bool vote, SITE) {
  return __reduce_or_sync(mask, unsigned(vote) << emulator::lane, site);
}
inline int __reduce_add_sync(unsigned mask, int value, SITE) { return emulator::reduce(mask, value, site, std::plus<int>()); }
inline int max(int a, int b) { return a > b ? a : b; }
inline int min(int a, int b) { return a < b ? a : b; }
inline int __reduce_max_sync(unsigned mask, int value, SITE) { return emulator::reduce(mask, value, site, max); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline double __dadd_rn(double a, double b) { return a + b; }
inline double __dmul_rn(double a, double b) { return a * b; }

#define EXPOSE(kernel)                                                                            \
  extern "C" const char* launch_##kernel(int blocks, int threads, void** arguments, unsigned seed) { \
    return emulator::launch(kernel, blocks, threads, arguments, seed);                            \
  }                                                                                               \
  extern "C" const char* signature_##kernel() { return emulator::signature(kernel); }
