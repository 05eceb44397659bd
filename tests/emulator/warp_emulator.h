// Just enough of CUDA to run the unmodified kernels on a CPU, for tests.
//
// Each thread is a coroutine, and each warp intrinsic a rendezvous of all 32 lanes. A warp runs alone
// from one block barrier to the next, and a lane from one rendezvous to the next. Blocks, warps and
// lanes take their turns in an order shuffled by a seed, so a missing barrier changes the result.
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
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(...)
#define ASAN_UNPOISON_MEMORY_REGION(...)
#endif

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__

struct { unsigned x; } threadIdx, blockIdx, blockDim;

// The kernels declare it by a type of their own, under this name.
constexpr int SHARED_BYTES = 100 << 10;
alignas(16) char emulated_shared_memory[SHARED_BYTES] asm("shared_memory");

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
constexpr int EXITED = -1, STUCK = -2, MAX_THREADS = 512, STACK = 64 << 10, POISON = 0xA5;
constexpr int BARRIER = 1 << 24;        // added to the line of a block barrier
constexpr long MAX_STEPS = 20'000'000;  // of one thread's loops between two block barriers
static Context scheduler, threads[MAX_THREADS];
alignas(64) static char stacks[MAX_THREADS][STACK];
static int sites[32], lane;
static unsigned masks[32];
static long steps;
static uint64_t offered[32], exchanged[32];
static std::function<void()> body;
static std::string failure;

static void pause_at(int site) {
  sites[lane] = site;
  threads[threadIdx.x].switch_to(scheduler);
}

static void run_thread() {
  body();
  pause_at(EXITED);
}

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

static std::vector<int> shuffled(int count, std::mt19937& random) {
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  return order;
}

// Up to a block barrier or the kernel's end. Returns which, and sets `failure` if the lanes part ways.
static int run_warp(int warp, std::mt19937& random) {
  const std::vector<int> order = shuffled(32, random);
  steps = 0;
  do {
    const unsigned twist = random() % 32;
    for (int turn : order) {
      lane = turn ^ twist, threadIdx.x = 32 * warp + lane;
      scheduler.switch_to(threads[threadIdx.x]);
      if (sites[lane] == STUCK) return failure = "a loop does not end", STUCK;
    }
    for (int index = 0; index < 32; ++index)
      if (sites[index] != sites[0] || (sites[0] != EXITED && masks[index] != ~0u)) {
        failure = "divergent warp intrinsic or barrier: lane 0 is at line " + std::to_string(sites[0] % BARRIER) +
                  " and lane " + std::to_string(index) + " at line " + std::to_string(sites[index] % BARRIER) +
                  ", or a mask is partial";
        return STUCK;
      }
    std::memcpy(exchanged, offered, sizeof offered);
  } while (sites[0] != EXITED && sites[0] < BARRIER);
  return sites[0];
}

static void run_block(int shared_bytes, std::mt19937& random) {
  const int guard = shared_bytes ? SHARED_BYTES - shared_bytes : 0;
  char* const beyond = emulated_shared_memory + shared_bytes;
  std::memset(emulated_shared_memory, POISON, shared_bytes + guard);
  ASAN_POISON_MEMORY_REGION(beyond, guard);
  for (unsigned thread = 0; thread < blockDim.x; ++thread) threads[thread].begin(stacks[thread], STACK, run_thread);
  for (int site = 0; site != EXITED && failure.empty();) {
    site = 0;
    for (int warp : shuffled(blockDim.x / 32, random)) {
      const int reached = run_warp(warp, random);
      if (failure.empty() && site && reached != site) failure = "divergent block barrier: the warps wait at different lines";
      if (!failure.empty()) break;
      site = reached;
    }
  }
  ASAN_UNPOISON_MEMORY_REGION(beyond, guard);
  if (std::count(beyond, beyond + guard, char(POISON)) != guard) failure = "a write beyond the block's shared memory";
}

template <class... Types, size_t... Index>
void set_body(void (*kernel)(Types...), void** arguments, std::index_sequence<Index...>) {
  body = [=] { kernel(*static_cast<Types*>(arguments[Index])...); };
}

template <class... Types>
const char* launch(void (*kernel)(Types...), const int* grid, void** arguments, unsigned seed) {
  set_body(kernel, arguments, std::index_sequence_for<Types...>{});
  std::mt19937 random(seed);
  failure.clear();
  blockDim.x = grid[1];
  for (int block : shuffled(grid[0], random)) {
    blockIdx.x = block;
    run_block(grid[2], random);
    if (!failure.empty()) return failure.c_str();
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
inline int __reduce_min_sync(unsigned mask, int value, SITE) { return emulator::reduce(mask, value, site, min); }
inline void __syncwarp(SITE) { emulator::rendezvous(~0u, 0, site); }
inline void __syncthreads(SITE) { emulator::rendezvous(~0u, 0, emulator::BARRIER + site); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline double __dadd_rn(double a, double b) { return a + b; }
inline double __dmul_rn(double a, double b) { return a * b; }

// So that a broken kernel fails, and does not hang.
#define while(...) while (emulator::count_step() || (__VA_ARGS__))
#define for(...) for (__VA_ARGS__) if (emulator::count_step()) {} else

#define EXPOSE(kernel)                                                                            \
  extern "C" const char* launch_##kernel(const int* grid, void** arguments, unsigned seed) { \
    return emulator::launch(kernel, grid, arguments, seed);                            \
  }                                                                                               \
  extern "C" const char* signature_##kernel() { return emulator::signature(kernel); }
