// Runs a kernel's threads. It is compiled once, and linked with every build of the kernels.
//
// Each thread is a coroutine, and each warp intrinsic a rendezvous of all 32 lanes. A warp runs alone
// from one block barrier to the next, and a lane from one rendezvous to the next. Blocks, warps and
// lanes take their turns in an order shuffled by a seed, so a missing barrier changes the result.
#include <algorithm>
#include <numeric>
#include <random>
#include <string>
#include <utility>
#include <vector>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(...)
#define ASAN_UNPOISON_MEMORY_REGION(...)
#endif

#include "scheduler.h"

Index threadIdx, blockIdx, blockDim;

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
constexpr int EXITED = -1, MAX_THREADS = 512, STACK = 64 << 10, POISON = 0xA5;
static Context scheduler, threads[MAX_THREADS];
alignas(64) static char stacks[MAX_THREADS][STACK];
static int sites[32];
static void (*body)(void**);
static void** body_arguments;
static std::string failure;
int lane;
unsigned masks[32];
long steps;
bool block_vote, last_block_vote;
unsigned long long offered[32], exchanged[32];

void pause_at(int site) {
  sites[lane] = site;
  threads[threadIdx.x].switch_to(scheduler);
}

static void run_thread() {
  body(body_arguments);
  pause_at(EXITED);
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
    last_block_vote = std::exchange(block_vote, false);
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

const char* launch(void (*kernel)(void**), const int* grid, void** arguments, unsigned seed) {
  body = kernel, body_arguments = arguments;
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
}  // namespace emulator
