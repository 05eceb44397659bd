// This is greedy insertion, as in gpu_nrpa/engine/repair/recreate.py. The lanes scan the positions.

#include "repair_edits.cuh"
#include "repair_rng.cuh"

constexpr int RANDOM_ORDER = 0, ORDERS = 5;
constexpr int KEY_BITS = 14, KEY_SPAN = 1 << KEY_BITS;
constexpr long long OVER_THE_LIMIT = 9223372036854775807ll;  // This takes the place of a refused plan's value.

struct Order {
  int kind;
  bool by_priority;
};

DEVICE Order draw_order(Rng& rng, const RepairParams& params) {
  const int kind = rng.shared(ORDERS);
  return {kind, rng.shared(params.ignore_priority_one_in) > 0};
}

// An offer is what a scan needs to know of one vehicle, for the visit at hand.
struct alignas(16) Offer {
  int latest;  // This is the bound of `route::can_serve`, or TOO_LATE if the load does not fit.
  int vehicle_type, distance_share;
};

// Each absent visit adds a penalty to a plan's value.
struct Penalties {
  const Subproblem& sub;
  const Acceptance& acceptance;
  const int* absences;

  DEVICE long long of(int visit) const {
    return acceptance.unserved_penalty * sub.visit(visit).weight + acceptance.absence_penalty * absences[visit];
  }

  // A whole warp calls this, to sum the penalties of the first `count` visits of the absent list.
  DEVICE long long of_first(const Plan& plan, int count) const {
    if (!count) return 0;
    long long sum = 0;
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) {  // work: absent
      sum += of(plan.absent[place]);
    }
    return warp_sum(sum);
  }
};

struct Recreate {
  const Subproblem& sub;
  const Plan& plan;
  Editor& editor;
  Rng& rng;
  const unsigned* blinks;
  char* scratch;  // This holds the sort keys first, and then the offers.

  // Sort `count` of the absent list from `first` on, the highest key first.
  DEVICE void sort_absent(int first, int count, Order order, const short* order_ranks, int order_jitter) {
    int* const keys = (int*)scratch;
    const int jitter = order.kind == RANDOM_ORDER ? KEY_SPAN : order_jitter;
    const unsigned noise = rng.own(INFINITE);
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) {
      const int visit = plan.absent[first + place];
      int rank = order_ranks[sub.column[visit] * ORDERS + order.kind];
      rank += hashed(noise + visit * COUNTER_STEP, jitter);
      keys[place] = (sub.visit(visit).importance * order.by_priority << KEY_BITS | rank) << KEY_BITS | visit;
    }
    __syncwarp();  // The keys are written.
#pragma unroll 1
    for (int place = lane_index(); place < count; place += LANES) {
      const int key = keys[place];
      int higher = 0;
#pragma unroll 1
      for (int other = 0; other < count; ++other) {  // work: comparison
        higher += keys[other] > key;
      }
      plan.absent[first + higher] = (short)(key % KEY_SPAN);
    }
    __syncwarp();  // The list is sorted.
  }

  // Returns INFINITE if the insertion would break a rule.
  DEVICE int insertion_cost(int visit, int column, int position, const Offer* offers) const {
    const Position at = plan.positions[position];
    const Offer offer = offers[at.vehicle];
    const Edge in = sub.edges_in[sub.first_edge + visit * sub.width + position];
    if (at.departure + in.travel > offer.latest) return INFINITE;
    const Edge out = sub.edge(visit, at.succ);
    const Times times = route::serve(sub.data, offer.vehicle_type, column, plan.times(position), in.travel);
    if (route::spare_time(sub.data, offer.vehicle_type, times, out.travel, plan.arrivals(position)) < 0) return INFINITE;
    const int detour = edge_cost(in.distance, offer.distance_share) + edge_cost(out.distance, offer.distance_share);
    const int cost = detour - at.edge_cost;
    if (!ROUTE_RULES) return cost;
    const int added = editor.added_time_cost(visit, position);
    return added == INFINITE ? INFINITE : cost + added;
  }

  DEVICE int cheapest_position(int visit) {
    const int lane = lane_index(), column = sub.column[visit];
    Offer* const offers = (Offer*)scratch;
#pragma unroll 1
    for (int vehicle = lane; vehicle < sub.vehicle_count; vehicle += LANES) {  // work: vehicles
      const VehicleEntry& entry = sub.vehicles[vehicle];
      const int latest = sub.data.latest(entry.vehicle_type, column);
      const bool fits = editor.can_load(column, vehicle);
      offers[vehicle] = {fits ? latest : TOO_LATE, entry.vehicle_type, entry.distance_share};
    }
    __syncwarp();  // The offers are written.

    int blink = 2 * rng.own(BLINK_STARTS);  // The host's words have 64 bits.
    const unsigned own_bit = 1u << lane;
    int best = INFINITE, best_position = INFINITE;
#pragma unroll 1
    for (int position = lane; position < sub.depot(sub.vehicle_count); position += LANES, ++blink) {  // work: block
      const int cost = insertion_cost(visit, column, position, offers);
      if (cost < best && (blinks[blink] & own_bit)) {
        best = cost;
        best_position = position;
      }
    }
    const int least = warp_min(best);
    return least == INFINITE ? NOWHERE : warp_min(best == least ? best_position : INFINITE);
  }

  // Returns the plan's value, or OVER_THE_LIMIT as soon as the value has passed `limit`.
  DEVICE long long run(int first, int count, const Penalties& penalties, long long limit) {
    long long left_out = penalties.of_first(plan, first);
    editor.totals.absent = first;
#pragma unroll 1
    for (int place = first; place < first + count; ++place) {  // work: insertion
      const int visit = plan.absent[place];
      const int position = cheapest_position(visit);
      __syncwarp();  // The scan is over.
      if (lane_index() == 0) {
        if (position == NOWHERE) {
          left_out += penalties.of(visit);
          plan.absent[editor.totals.absent++] = (short)visit;
        } else {
          editor.insert(visit, position);
        }
      }
      __syncwarp();  // The plan is edited.
      if (__shfl_sync(ALL_LANES, editor.totals.cost + left_out > limit, 0)) return OVER_THE_LIMIT;
    }
    // A swap may leave no visit to insert, and the plan must then still pass the limit.
    const long long value = __shfl_sync(ALL_LANES, editor.totals.cost + left_out, 0);
    return value > limit ? OVER_THE_LIMIT : value;
  }
};
