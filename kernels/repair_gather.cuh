// Subproblems arrive as lists of nodes. This gathers their rows from the resident matrices, once for
// all the searches that share a subproblem, so that a scan reads them coalesced.

#include "repair_plan.cuh"

// There is a warp for each node of each subproblem.
extern "C" __global__ void gather_subproblems(
    const int* __restrict__ all_travel, const int* __restrict__ all_distance,
    const long long* __restrict__ all_exact_distances, const short* __restrict__ all_neighbours, int all_width,
    int all_node_count, int profile_count, int known_neighbours, const RepairParams* __restrict__ params, const int* __restrict__ nodes,
    const int* __restrict__ counts, int subproblems, int node_slots, int has_exact_distances,
    Edge* __restrict__ edges_out, Edge* __restrict__ edges_in, long long* __restrict__ exact_distances,
    short* __restrict__ neighbours) {
  const long long row = warp_index();
  const int subproblem = warp_index() / node_slots, node = warp_index() % node_slots, lane = lane_index();
  if (subproblem >= subproblems) return;
  nodes += subproblem * node_slots;
  const int own = nodes[node];
  const int profiles = MIXED_FLEET ? profile_count : 1;
#pragma unroll 1
  for (int profile = 0; profile < profiles; ++profile) {
    const long long first = (((long long)subproblem * profiles + profile) * node_slots + node) * node_slots;
    const long long matrix = (long long)profile * all_node_count * all_width;
#pragma unroll 1
    for (int other = lane; other < node_slots; other += LANES) {  // work: gather
      const long long out = matrix + (own * all_width + nodes[other]), in = matrix + (nodes[other] * all_width + own);
      edges_out[first + other] = {all_travel[out], all_distance[out]};
      edges_in[first + other] = {all_travel[in], all_distance[in]};
      if (has_exact_distances) exact_distances[first + other] = all_exact_distances[out];
    }
  }

  const int visit_count = counts[2 * subproblem];
  if (node >= visit_count) return;
  neighbours += row * params->neighbours;
  int found = 0;
  for (int first = 0; first < known_neighbours && found < params->neighbours; first += LANES) {  // work: gather
    const int rank = first + lane;
    int near = -1;
    if (rank < known_neighbours) near = place_among(nodes, visit_count, all_neighbours[own * known_neighbours + rank]);
    const unsigned members = __ballot_sync(ALL_LANES, near >= 0);
    const int place = found + __popc(members & lower_lanes());
    if (near >= 0 && place < params->neighbours) neighbours[place] = (short)near;
    found += __popc(members);
  }
  for (int place = found + lane; place < params->neighbours; place += LANES) neighbours[place] = (short)node;
}
