// A set of columns, spread over a warp. Lane l looks after columns l, l + 32, ..., so that every row is
// read coalesced.

#include "warp.cuh"

constexpr int WORD_BITS = 32;  // Each bit of a lane's word stands for one block of columns.

// The words are indexed only by constants, which keeps them in registers.
struct Columns {
  unsigned words[WORDS];

  DEVICE void fill(int blocks) {
#pragma unroll
    for (int word = 0; word < WORDS; ++word) {
      const int count = max(blocks - WORD_BITS * word, 0);
      words[word] = count >= WORD_BITS ? ~0u : (1u << count) - 1;
    }
  }

  DEVICE void remove(int column) {
    const int block = column / LANES;
    const unsigned bit = column % LANES == lane_index() ? 1u << (block % WORD_BITS) : 0;
#pragma unroll
    for (int word = 0; word < WORDS; ++word) words[word] &= ~(block / WORD_BITS == word ? bit : 0);
  }

  // Call keep(column) on each member, and drop those it refuses. Blocks with no member are skipped.
  template <class Keep>
  DEVICE void filter(Keep keep) {
#pragma unroll
    for (int word = 0; word < WORDS; ++word)
      for (unsigned live = warp_or(words[word]); live; live &= live - 1) {  // work: block
        const int bit = __ffs(live) - 1;
        const int column = (WORD_BITS * word + bit) * LANES + lane_index();
        if ((words[word] >> bit & 1) && !keep(column)) words[word] &= ~(1u << bit);
      }
  }
};

// A draw and its column are packed in one integer, so that a maximum finds both. Ties go to the lowest column.
constexpr int COLUMN_SPAN = 1 << 16;
constexpr int NO_DRAW = -2147483647 - 1;
DEVICE int pack_argmax(int draw, int column) { return draw * COLUMN_SPAN + (COLUMN_SPAN - 1 - column); }
DEVICE int column_of(int packed) { return ~packed & (COLUMN_SPAN - 1); }
