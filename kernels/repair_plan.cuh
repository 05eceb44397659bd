// `Subproblem` and `Plan` match RepairData and LinkedPlan on the CPU. A search's plan lives in global memory, and a
// playout edits a copy in shared memory. gpu_nrpa/engine/repair/shared_memory.py adds up the same layout.

#include "route.cuh"

constexpr int NOWHERE = -1, CLOSED = 2 * NEVER, STALE = -2;
constexpr int INFINITE = 2147483647, MAX_EDGE = 1 << 28, SHARE_BITS = 30;
constexpr int TESTED_TOGETHER = 3 * LANES;  // Two turns then take the largest subproblem at which a card is full.
constexpr int CURRENT = 0, BEST = 1;

struct alignas(16) Bytes16 {
  unsigned words[4];
};

extern __shared__ Bytes16 shared_memory[];

// This is a visit or a depot, with the position after it. A lane reads it with one load.
struct alignas(16) Node {
  int departure, latest_arrival;
  short succ, pred;
  short vehicle;  // This is NOWHERE for a visit that no vehicle can serve, and for an unused delivery or reload.
  short column;   // This is the visit's column in the whole problem, or 0 for a depot.

  DEVICE bool is_closed() const { return departure == CLOSED; }
  DEVICE bool is_absent() const { return is_closed() && vehicle != NOWHERE; }  // This is only for a visit.
  DEVICE int successor() const { return is_closed() ? NOWHERE : succ; }
};

// A floating break needs these: the departure with the break taken, and the latest arrival with the break still due.
struct alignas(8) RestedPosition {
  int rested_departure, unrested_arrival;
};

// The vehicle's constants are kept here too, because global memory is slow to reach.
struct Route {
  int distance_share, opening_cost;
  short vehicle_type, size;
};

struct alignas(16) RouteTotals {
  long long distance, time_cost;
  int driving, work, duration, surcharge;
};

// An arena hands out pieces of memory in turn.
struct Arena {
  char* next;

  template <class T>
  DEVICE T* take(int count) {
    T* piece = (T*)next;
    next += (count * (int)sizeof(T) + 15) / 16 * 16;
    return piece;
  }
};

// Returns the place of `column` among the ascending `columns`, or -1.
DEVICE int place_among(const int* columns, int count, int column) {
  int low = 0;
  for (int high = count; low < high;) {  // work: gather
    const int middle = (low + high) / 2;
    if (columns[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low < count && columns[low] == column ? low : -1;
}

struct Subproblem {
  ProblemArrays data;                // This and the next three belong to the whole problem.
  const VisitEntry* visits;          // [column]
  const VehicleEntry* vehicles;      // [vehicle]
  int all_visit_count;
  const int* whole_nodes;            // [node] its number in the whole problem
  const Edge *edges_out, *edges_in;  // [subproblem, profile, node, node]
  const long long* exact_distances;  // [subproblem, profile, node, node] This is null if no vehicle has a limit on distance.
  int first_edge;                    // This subproblem's edges start here. 32-bit indices save instructions.
  int visit_count, vehicle_count, width;
  double cost_scale;

  DEVICE int node_count() const { return visit_count + vehicle_count; }
  DEVICE bool is_visit(int node) const { return node < visit_count; }
  DEVICE int depot(int vehicle) const { return visit_count + vehicle; }
  DEVICE int whole_vehicle(int vehicle) const { return whole_nodes[depot(vehicle)] - all_visit_count; }
  DEVICE const VehicleEntry& vehicle_entry(int vehicle) const { return vehicles[whole_vehicle(vehicle)]; }
  // A pickup stands for its whole shipment, and a reload is never missed.
  DEVICE bool is_never_absent(int column) const { return (SHIPMENTS && data.pickup_of(column) >= 0) || is_reload(data, column); }
  // The nodes from this one up to the depots are reloads.
  DEVICE int first_reload() const {
    int low = 0;
    for (int high = visit_count; low < high;) {
      const int middle = (low + high) / 2;
      if (is_reload(data, whole_nodes[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }
  // Returns the other visit of this column's shipment, or NOWHERE.
  DEVICE int partner(int column) const {
    const int other = SHIPMENTS ? max(data.pickup_of(column), data.delivery_of(column)) : NOWHERE;
    return other < 0 ? NOWHERE : place_among(whole_nodes, visit_count, other);
  }
  DEVICE int edge_index(int type, int row, int column) const {
    return first_edge + (profile_of(data, type) * width + row) * width + column;
  }
  DEVICE Edge edge(int type, int first, int second) const { return edges_out[edge_index(type, first, second)]; }
  // This is the same edge, read from the row of `second`. Lanes that share `second` then share cache lines.
  DEVICE Edge edge_into(int type, int first, int second) const { return edges_in[edge_index(type, second, first)]; }
  DEVICE long long exact_distance(int type, int first, int second) const {
    return exact_distances ? exact_distances[edge_index(type, first, second)] : 0;
  }
};

// engine/backends/cuda/sources.py writes out the parameters.
DEVICE Subproblem subproblem_of_search(int search, SUBPROBLEM_PARAMETERS) {
  const int subproblem = subproblem_of[search], first_node = subproblem * node_slots;
  return {
      {PROBLEM_ARGUMENTS, 0}, visits, vehicles, all_visit_count, nodes + first_node, edges_out, edges_in,
      has_exact_distances ? exact_distances : nullptr, first_node * node_slots * (MIXED_FLEET ? profile_count : 1),
      counts[2 * subproblem], counts[2 * subproblem + 1], node_slots, cost_scale,
  };
}

DEVICE int edge_cost(Edge edge, const Route& route) {
  return (int)((long long)edge.distance * route.distance_share >> SHARE_BITS);
}

struct Plan {
  Node* nodes;
  RestedPosition* rested;
  Route* routes;
  RouteTotals* route_totals;
  int* free_capacity;  // [dimension, vehicle]
  int vehicle_slots, bytes;

  DEVICE Plan(void* memory, int node_slots, int vehicle_slots) : vehicle_slots(vehicle_slots) {
    Arena arena = {(char*)memory};
    nodes = arena.take<Node>(node_slots);
    rested = arena.take<RestedPosition>(EXTENDED ? node_slots : 0);
    routes = arena.take<Route>(vehicle_slots);
    route_totals = arena.take<RouteTotals>(ROUTE_RULES ? vehicle_slots : 0);
    free_capacity = arena.take<int>(vehicle_slots * DIMENSIONS);
    bytes = (int)(arena.next - (char*)memory);
  }

  DEVICE char* end() const { return (char*)nodes + bytes; }
  DEVICE int succ(int node) const { return nodes[node].succ; }
  DEVICE int pred(int node) const { return nodes[node].pred; }
  DEVICE int vehicle(int node) const { return nodes[node].vehicle; }
  DEVICE int type_at(int node) const { return routes[nodes[node].vehicle].vehicle_type; }
  DEVICE bool is_closed(int node) const { return nodes[node].is_closed(); }
  DEVICE int& capacity(int dimension, int vehicle) const { return free_capacity[dimension * vehicle_slots + vehicle]; }

  DEVICE Times times(int position) const {
    return {nodes[position].departure, EXTENDED ? rested[position].rested_departure : 0};
  }

  DEVICE Arrivals arrivals(int position) const {
    return {nodes[position].latest_arrival, EXTENDED ? rested[position].unrested_arrival : 0};
  }

  DEVICE void set_times(int position, Times times) const {
    nodes[position].departure = times.earliest;
    if (EXTENDED) rested[position].rested_departure = times.rested;
  }

  DEVICE void set_arrivals(int position, Arrivals arrivals) const {
    nodes[position].latest_arrival = arrivals.latest;
    if (EXTENDED) rested[position].unrested_arrival = arrivals.unrested;
  }

  // These three go forward along a route, or back if it `is_back`. The field for the way back follows that for the way
  // forward, so one load serves lanes that go either way.
  DEVICE int link_from(int node, bool is_back) const { return (&nodes[node].succ)[is_back]; }

  DEVICE Timing timing(int position, bool is_back) const {
    return {(&nodes[position].departure)[is_back], EXTENDED ? (&rested[position].rested_departure)[is_back] : 0};
  }

  DEVICE void set_timing(int position, Timing timing, bool is_back) const {
    (&nodes[position].departure)[is_back] = timing.first;
    if (EXTENDED) (&rested[position].rested_departure)[is_back] = timing.second;
  }

  DEVICE void link(int first, int second) const {
    nodes[first].succ = (short)second;
    nodes[second].pred = (short)first;
  }

  // A whole warp calls this. It loads several pieces before it stores any, so that it waits for memory less often.
  DEVICE void copy_from(const Plan& source) const {
    constexpr int PIECES = 4;
    const Bytes16* const from = (const Bytes16*)source.nodes;
    const int count = bytes / 16;
#pragma unroll 1
    for (int first = lane_index(); first < count; first += PIECES * LANES) {  // work: copy
      Bytes16 pieces[PIECES];
#pragma unroll
      for (int turn = 0; turn < PIECES; ++turn) pieces[turn] = from[min(first + turn * LANES, count - 1)];
#pragma unroll
      for (int turn = 0; turn < PIECES; ++turn) {
        if (first + turn * LANES < count) ((Bytes16*)nodes)[first + turn * LANES] = pieces[turn];
      }
    }
  }
};

// Returns one of the plans that lie side by side in `memory`.
DEVICE Plan plan_at(const long long* memory, int index, int node_slots, int vehicle_slots) {
  const int bytes = Plan((void*)memory, node_slots, vehicle_slots).bytes;
  return Plan((char*)memory + (long long)index * bytes, node_slots, vehicle_slots);
}

// A whole warp calls this, to list the numbers under `count` whose `margin` is not negative, in no particular order.
// Returns how many. A lane first notes the signs as bits, because a store would make the next test wait. It also asks
// for numbers beyond `count`, as far as `shared_memory.py` allows for, and ignores the answers.
template <class Margin>
DEVICE int list_where(int count, short* list, Margin margin) {
  constexpr int BLOCKS = TESTED_TOGETHER / LANES, SPAN = 31 * LANES;
  int listed = 0;
#pragma unroll 1
  for (int begin = 0; begin < count; begin += SPAN) {
    const int size = min(count - begin, SPAN), blocks = (unsigned)(size + LANES - 1) / LANES;
    // The last group of blocks ends at the last block, so it may overlap the group before it.
    const int last_group = max(blocks - BLOCKS, 0);
    unsigned negative = 0;
#pragma unroll 1
    for (int next = 0; next < blocks; next += BLOCKS) {  // work: filter
      const int group = min(next, last_group);
      unsigned signs = 0;
#pragma unroll
      for (int block = BLOCKS - 1; block >= 0; --block)
        signs = __funnelshift_l(margin(begin + (group + block) * LANES + lane_index()), signs, 1);
      negative |= signs << group;
    }
    const int own_blocks = (unsigned)(size + LANES - 1 - lane_index()) / LANES;
    unsigned bits = ~negative & ((1u << own_blocks) - 1);
#pragma unroll 1
    for (unsigned lanes = __ballot_sync(ALL_LANES, bits); lanes; lanes = __ballot_sync(ALL_LANES, bits)) {  // work: listing
      const int block = 31 - __clz(bits | 1);
      if (bits) list[listed + __popc(lanes & lower_lanes())] = (short)(begin + block * LANES + lane_index());
      bits &= ~(1u << block);
      listed += __popc(lanes);
    }
  }
  __syncwarp();  // The list is written.
  return listed;
}

// A whole warp calls this, to append to a list the values of the lanes that want it. Returns its new length.
DEVICE int append_wanted(short* list, int length, int value, bool is_wanted) {
  const unsigned lanes = __ballot_sync(ALL_LANES, is_wanted);
  if (is_wanted) list[length + __popc(lanes & lower_lanes())] = (short)value;
  return length + __popc(lanes);
}

// A whole warp calls this, to list the absent visits in ascending order.
template <class IsAbsent>
DEVICE void list_absent(int visit_count, short* absent, IsAbsent is_absent) {
  int listed = 0;
#pragma unroll 1
  for (int first = 0; first < visit_count; first += LANES) {  // work: absent
    const int visit = first + lane_index();
    listed = append_wanted(absent, listed, visit, is_absent(min(visit, visit_count - 1)) & (visit < visit_count));
  }
}
