// `Subproblem` and `Plan` match RepairData and LinkedPlan on the CPU. A plan lives in shared memory.
// `shared_bytes` in gpu_nrpa/engine/repair/shared_memory.py adds up the same layout.

#include "route.cuh"

constexpr int NOWHERE = -1, CLOSED = 2 * NEVER, STALE = -2;
constexpr int INFINITE = 2147483647, MAX_EDGE = 1 << 28, SHARE_BITS = 30;
constexpr double MAX_ROUTE = 4398046511104.0;  // 2^42

// A lane reads a whole position with one load.
struct alignas(16) Position {
  int departure, latest_arrival, edge_cost;
  short succ, vehicle;
};

// A floating break needs these: the departure with the break taken, and the latest arrival with the break still due.
struct alignas(8) RestedPosition {
  int rested_departure, unrested_arrival;
};

struct RouteTotals {
  long long distance, time_cost;
  int driving, work, duration, moved;
};

struct alignas(16) Bytes16 {
  unsigned words[4];
};

// An arena hands out pieces of shared memory in turn.
struct Arena {
  char* next;

  template <class T>
  DEVICE T* take(int count) {
    T* piece = (T*)next;
    next += (count * (int)sizeof(T) + 15) / 16 * 16;
    return piece;
  }
};

struct Subproblem {
  ProblemArrays data;              // This belongs to the whole problem.
  const VisitEntry* all_visits;   // This belongs to the whole problem.
  const short* column;             // [visit] the visit's column in the whole problem
  const VehicleEntry* vehicles;   // [vehicle]
  const Edge *edges_out, *edges_in;  // [subproblem, node, node]
  const long long* exact_distances;  // [subproblem, node, node] This is null if no vehicle has a limit on distance.
  const short* neighbours;         // [visit, rank]
  int first_edge;                  // This subproblem's edges start here. 32-bit indices save instructions.
  int visit_count, vehicle_count, width, vehicle_slots;
  double cost_scale;

  DEVICE bool is_visit(int node) const { return node < visit_count; }
  DEVICE int depot(int vehicle) const { return visit_count + vehicle; }
  DEVICE const VisitEntry& visit(int node) const { return all_visits[column[node]]; }
  DEVICE Edge edge(int first, int second) const { return edges_out[first_edge + first * width + second]; }
  DEVICE long long exact_distance(int first, int second) const {
    return exact_distances ? exact_distances[first_edge + first * width + second] : 0;
  }
};

DEVICE int edge_cost(int distance, int share) { return (int)((long long)distance * share >> SHARE_BITS); }

struct Plan {
  Totals* stored_totals;
  Position* positions;
  RestedPosition* rested;
  RouteTotals* route_totals;
  int* free_capacity;  // [vehicle, dimension]
  short *pred, *absent, *size;
  int bytes;

  DEVICE Plan(Arena& arena, int width, int vehicle_slots) {
    const char* const first = arena.next;
    stored_totals = arena.take<Totals>(1);
    positions = arena.take<Position>(width);
    rested = arena.take<RestedPosition>(EXTENDED ? width : 0);
    route_totals = arena.take<RouteTotals>(ROUTE_RULES ? vehicle_slots : 0);
    free_capacity = arena.take<int>(vehicle_slots * DIMENSIONS);
    pred = arena.take<short>(width);
    absent = arena.take<short>(width);
    size = arena.take<short>(vehicle_slots);
    bytes = (int)(arena.next - first);
  }

  DEVICE int succ(int node) const { return positions[node].succ; }
  DEVICE bool is_closed(int node) const { return positions[node].departure == CLOSED; }

  DEVICE Times times(int position) const {
    return {positions[position].departure, EXTENDED ? rested[position].rested_departure : 0};
  }

  DEVICE Arrivals arrivals(int position) const {
    return {positions[position].latest_arrival, EXTENDED ? rested[position].unrested_arrival : 0};
  }

  DEVICE void set_times(int position, Times times) const {
    positions[position].departure = times.earliest;
    if (EXTENDED) rested[position].rested_departure = times.rested;
  }

  DEVICE void set_arrivals(int position, Arrivals arrivals) const {
    positions[position].latest_arrival = arrivals.latest;
    if (EXTENDED) rested[position].unrested_arrival = arrivals.unrested;
  }

  // A whole warp calls this.
  DEVICE void copy_from(const Plan& source) const {
    const Bytes16* from = (const Bytes16*)source.stored_totals;
    Bytes16* to = (Bytes16*)stored_totals;
#pragma unroll 1
    for (int piece = lane_index(); piece < bytes / 16; piece += LANES) {  // work: copy
      to[piece] = from[piece];
    }
  }

  // A whole warp calls this, to write each node's successor or NOWHERE.
  DEVICE void write_successors(short* successors, int width) const {
#pragma unroll 1
    for (int node = lane_index(); node < width; node += LANES) {  // work: copy
      successors[node] = is_closed(node) ? NOWHERE : succ(node);
    }
  }
};
