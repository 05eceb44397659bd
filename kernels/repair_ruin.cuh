// These are the ways to take a plan apart, as in gpu_nrpa/engine/repair/ruin.py. A whole warp runs them.

#include "repair_carry.cuh"
#include "repair_edits.cuh"
#include "repair_rng.cuh"

struct Ruin {
  const Subproblem& sub;
  const Plan& plan;
  const RepairParams& params;
  const short* neighbours;  // [visit, rank]
  Editor& editor;
  Rng& rng;
  short* is_ruined;  // [vehicle] A carry first uses this room for its own list.

  // A few of the `absent` visits in `list` start the waiting list. Returns how many.
  DEVICE int pick_retries(const short* list, int absent) {
    const int count = min(absent, params.retries), first = absent - count;
    if (lane_index() == 0) editor.waiting.count = count;
    // The CPU swaps each of the last places with a drawn one. A lane undoes those swaps, to find what ends in its place.
#pragma unroll 1
    for (int retry = lane_index(); retry < count; retry += LANES) {
      int place = first + retry;
#pragma unroll 1
      for (int swapped = place; first && swapped < absent; ++swapped) {  // work: retry
        const int other = rng.own_ahead(absent - swapped, swapped + 1);
        place = place == swapped ? other : place == other ? swapped : place;
      }
      editor.waiting.visits[retry] = list[place];
    }
    if (first) rng.skip_own(count);
    __syncwarp();  // The retries are listed.
    return count;
  }

  DEVICE void remove_string_around(int visit, int longest) {  // work: string
    const int size = plan.routes[plan.vehicle(visit)].size;
    const int length = 1 + rng.shared(min(size, longest));
    const int spared = 1 < length && length < size && rng.own(2) ? 1 + rng.own(min(size - length, params.longest_spared)) : 0;
    int first = visit;
#pragma unroll 1
    for (int steps = rng.own(length + spared); steps; --steps) {  // work: walk
      const int earlier = plan.pred(first);
      first = sub.is_visit(earlier) ? earlier : first;
    }
    int last = first;
#pragma unroll 1
    for (int steps = length + spared - 1; steps; --steps) {  // work: span
      const int later = plan.succ(last), earlier = plan.pred(first);
      first = sub.is_visit(later) ? first : earlier;
      last = sub.is_visit(later) ? later : last;
    }
    const int tail = spared ? 1 + rng.own(length - 1) : 0;
#pragma unroll 1
    for (int steps = tail; steps; --steps) {  // work: walk
      last = plan.pred(last);
    }
    if (WALK_RULES) {
      const int position = plan.pred(first);
      editor.cut_after(last, tail);
      return editor.remove_after(position, length - tail);
    }
    // This is a loop so that the edit is inlined only once.
#pragma unroll 1
    for (int part = tail ? 0 : 1; part < 2 && !plan.is_closed(first); ++part)
      editor.remove_after(part ? plan.pred(first) : last, part ? length - tail : tail);
  }

  DEVICE void remove_strings(int seed, int untried) {
    const int mean_size = (sub.visit_count - untried - editor.waiting.count) / max(editor.count_routes(), 1);
    const int longest = max(1, min(params.longest_string, mean_size));
    int budget = rng.shared(max(1, 4 * params.mean_removed - 1 - longest));
#pragma unroll 1
    for (int vehicle = lane_index(); vehicle < sub.vehicle_count; vehicle += LANES) is_ruined[vehicle] = false;
    __syncwarp();  // No route is marked.
#pragma unroll 1
    for (int first = 0; first < params.neighbours && budget >= 0; first += LANES) {  // work: neighbours
      const int rank = first + lane_index();
      const int visit = neighbours[seed * params.neighbours + min(rank, params.neighbours - 1)];
      const bool is_padding = rank >= params.neighbours || (rank && visit == seed);
      const Node node = plan.nodes[visit];
      unsigned lanes = __ballot_sync(ALL_LANES, !is_padding && !node.is_closed() && !is_ruined[node.vehicle]);
#pragma unroll 1
      while (lanes && budget >= 0) {  // work: string
        const int nearest = __shfl_sync(ALL_LANES, visit, __ffs(lanes) - 1), vehicle = plan.vehicle(nearest);
        // A route that has most of the visits may lose several strings, and each counts as half.
        const bool has_most = 2 * plan.routes[vehicle].size > sub.visit_count;
        __syncwarp();  // Every lane has read the marks and the size.
        if (lane_index() == 0) is_ruined[vehicle] = !has_most;
        remove_string_around(nearest, longest);
        budget -= has_most ? (1 + longest) / 2 : 1 + longest;
        lanes &= lanes - 1;
        lanes &= __ballot_sync(ALL_LANES, has_most ? !plan.is_closed(visit) : node.vehicle != vehicle);
      }
    }
  }

  // Two vehicles swap their stops after these positions. One lane rebuilds each route.
  DEVICE void swap_tails(int position, int other) {  // work: swap
    const int head_end = lane_index() ? other : position, tail_start = plan.succ(lane_index() ? position : other);
#pragma unroll 1
    for (int side = 0; side < 2; ++side) editor.unlink_after(side ? other : position, sub.visit_count, false);
    __syncwarp();  // Both tails are out.
    const int last = lane_index() < 2 ? editor.append(head_end, tail_start) : NOWHERE;
    __syncwarp();  // Both routes are rebuilt.
#pragma unroll 1
    for (int side = 0; side < 2; ++side) editor.remove_after(__shfl_sync(ALL_LANES, last, side), 0);
  }

  DEVICE int find_tail_swap(int visit) {  // work: swap
    const Node own = plan.nodes[visit];
    const int first_rank = 1 + rng.own(params.tail_swap_first_ranks);
    const int end_rank = min(first_rank + params.tail_swap_ranks, params.neighbours);
#pragma unroll 1
    for (int first = first_rank; first < end_rank; first += LANES) {
      const int near = neighbours[visit * params.neighbours + min(first + lane_index(), end_rank - 1)];
      const bool is_elsewhere = !plan.is_closed(near) && plan.vehicle(near) != own.vehicle;
      const int other = is_elsewhere ? plan.pred(near) : visit;
      const bool there = own.departure + sub.edge(plan.type_at(visit), visit, near).travel <= plan.nodes[other].latest_arrival;
      const int trip_back = sub.edge(plan.type_at(other), other, own.succ).travel;
      const bool back = plan.nodes[other].departure + trip_back <= own.latest_arrival;
      const unsigned lanes = __ballot_sync(ALL_LANES, is_elsewhere & there & back);
      if (lanes) return __shfl_sync(ALL_LANES, other, __ffs(lanes) - 1);
    }
    return NOWHERE;
  }

  // Of the plan's `absent` visits, `retries` are waiting. The playout may be worse by `slack`.
  DEVICE void run(int absent, int retries, long long slack) {
    const int choice = rng.shared(100);
    const bool strings_after_swap = rng.shared(2);
    int seed = rng.own(sub.visit_count);
    if (absent && rng.own(2)) seed = editor.waiting.visits[retries - 1 - rng.own(retries)];

    const int swap_percent = params.tail_swap_percent + params.vehicle_swap_percent;
    int position = NOWHERE, other = NOWHERE;
    bool has_carried = false;
    if (!plan.is_closed(seed)) {
      if (choice < params.tail_swap_percent) {
        position = seed;
        other = find_tail_swap(seed);
      } else if (choice < swap_percent) {
        const int vehicle = plan.vehicle(seed), other_vehicle = rng.own(sub.vehicle_count);
        if (plan.routes[vehicle].vehicle_type != plan.routes[other_vehicle].vehicle_type) {
          position = sub.depot(vehicle);
          other = sub.depot(other_vehicle);
        }
      } else if (choice < swap_percent + params.carry_percent && plan.routes[plan.vehicle(seed)].size >= params.long_route) {
        const bool may_carry = !(SHIPMENTS && sub.data.has_shipments);  // It could put a delivery before its pickup.
        has_carried = may_carry && Carrier{sub, plan, params, neighbours, editor, is_ruined}.run(rng, seed, slack);
      }
    }
    if (other != NOWHERE) {
      // A vehicle in reserve changes places with the one that it relieves, so the number of routes cannot grow.
      const bool is_in_reserve = __any_sync(ALL_LANES, plan.is_closed(other));
      const int type = plan.routes[plan.vehicle(other)].vehicle_type;
      if (is_in_reserve && lane_index() == 0) plan.set_times(other, route::start_times(sub.data.types(type)));
      swap_tails(position, other);
      if (is_in_reserve && lane_index() == 0) plan.nodes[position].departure = CLOSED;
    }
    if (strings_after_swap || !(other != NOWHERE || has_carried)) remove_strings(seed, absent - retries);
    __syncwarp();  // The ruin is over.
  }
};
