// What the intrinsics need of the scheduler.
#include <cstring>

struct Index {
  unsigned x;
};
extern Index threadIdx, blockIdx, blockDim;

namespace emulator {
constexpr int STUCK = -2;
constexpr int BARRIER = 1 << 24;        // added to the line of a block barrier
constexpr long MAX_STEPS = 20'000'000;  // of a warp's loops between two block barriers
extern int lane;
extern unsigned masks[32];
extern long steps;
extern bool block_vote, last_block_vote;  // before the next block barrier, and before the last
extern unsigned long long offered[32], exchanged[32];

// Let the other lanes run until they have paused too. `site` is a line of the kernel.
void pause_at(int site);

// `grid` has the blocks, the threads in each, and the bytes of shared memory. Returns what went wrong, or null.
const char* launch(void (*kernel)(void**), const int* grid, void** arguments, unsigned seed);
}  // namespace emulator
