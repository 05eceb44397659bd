// These are the ways to take a plan apart, as in gpu_nrpa/engine/repair/ruin.py. One lane runs them.

#include "repair_edits.cuh"
#include "repair_rng.cuh"

struct Ruin {
  const Subproblem& sub;
  const Plan& plan;
  const RepairParams& params;
  Editor& editor;
  Rng& rng;
  short* scratch;    // This has room for every visit.
  short* is_ruined;  // [vehicle] Every entry starts at 0.

  // Move a few absent visits to the end of the list. Returns where they begin.
  DEVICE int pick_retries() {
    const int first = editor.totals.absent - params.retries;
    if (first <= 0) return 0;
#pragma unroll 1
    for (int place = editor.totals.absent - 1; place >= first; --place) {  // work: retry
      const int other = rng.own(place + 1);
      const short visit = plan.absent[place];
      plan.absent[place] = plan.absent[other];
      plan.absent[other] = visit;
    }
    return first;
  }

  DEVICE void remove_string_around(int visit, int longest) {  // work: string
    const int size = plan.size[plan.positions[visit].vehicle];
    const int length = 1 + rng.shared(min(size, longest));
    const int spared = 1 < length && length < size && rng.own(2) ? 1 + rng.own(size - length) : 0;
    int first = visit;
#pragma unroll 1
    for (int steps = rng.own(length + spared); steps; --steps) {  // work: walk
      if (sub.is_visit(plan.pred[first])) first = plan.pred[first];
    }
    int last = first;
#pragma unroll 1
    for (int steps = length + spared - 1; steps; --steps) {  // work: walk
      if (sub.is_visit(plan.succ(last))) last = plan.succ(last);
      else first = plan.pred[first];
    }
    const int tail = spared ? 1 + rng.own(length - 1) : 0;
#pragma unroll 1
    for (int steps = tail; steps; --steps) {  // work: walk
      last = plan.pred[last];
    }
    if (tail) editor.remove_after(last, tail);
    if (!plan.is_closed(first)) editor.remove_after(plan.pred[first], length - tail);
  }

  DEVICE void remove_strings(int seed) {
    const int mean_size = (sub.visit_count - editor.totals.absent) / max(editor.totals.routes, 1);
    const int longest = max(1, min(params.longest_string, mean_size));
    int budget = rng.shared(max(1, 4 * params.mean_removed - 1 - longest));
#pragma unroll 1
    for (int rank = 0; rank < params.neighbours && budget >= 0; ++rank) {  // work: neighbour
      const int visit = sub.neighbours[seed * params.neighbours + rank];
      if (plan.is_closed(visit) || is_ruined[plan.positions[visit].vehicle]) continue;
      is_ruined[plan.positions[visit].vehicle] = true;
      remove_string_around(visit, longest);
      budget -= 1 + longest;
    }
  }

  // List the visits after `position`, up to and including `last`, at `place`. Returns their end.
  DEVICE int list_visits(int place, int position, int last) const {
#pragma unroll 1
    while (position != last) {  // work: walk
      position = plan.succ(position);
      scratch[place++] = (short)position;
    }
    return place;
  }

  DEVICE void swap_tails(int position, int other) {
    const int vehicle = plan.positions[position].vehicle, other_vehicle = plan.positions[other].vehicle;
    const int depot = sub.depot(vehicle), other_depot = sub.depot(other_vehicle);
    int middle = list_visits(0, depot, position);
    middle = list_visits(middle, other, plan.pred[other_depot]);
    int end = list_visits(middle, other_depot, other);
    end = list_visits(end, position, plan.pred[depot]);
    const int first_absent = editor.totals.absent;
    // These are loops so that each edit is inlined only once.
#pragma unroll 1
    for (int side = 0; side < 2; ++side) editor.remove_after(side ? other_depot : depot, sub.visit_count);
#pragma unroll 1
    for (int side = 0; side < 2; ++side) {
      const int count = side ? end - middle : middle;
      editor.build_route(side ? other_vehicle : vehicle, scratch + side * middle, count, first_absent);
    }
  }

  DEVICE int find_tail_swap(int visit) {
    const Position own = plan.positions[visit];
    const int first_rank = 1 + rng.own(params.tail_swap_first_ranks);
    const int last_rank = min(first_rank + params.tail_swap_ranks, params.neighbours);
#pragma unroll 1
    for (int rank = first_rank; rank < last_rank; ++rank) {  // work: neighbour
      const int near = sub.neighbours[visit * params.neighbours + rank];
      if (plan.is_closed(near) || plan.positions[near].vehicle == own.vehicle) continue;
      const int other = plan.pred[near];
      const bool there = own.departure + sub.edge(visit, near).travel <= plan.positions[other].latest_arrival;
      const bool back = plan.positions[other].departure + sub.edge(other, own.succ).travel <= own.latest_arrival;
      if (there && back) return other;
    }
    return NOWHERE;
  }

  DEVICE void run() {
    const int absent = editor.totals.absent;
    const int choice = rng.shared(100);
    const bool strings_after_swap = rng.shared(2);
    int seed = rng.own(sub.visit_count);
    if (absent && rng.own(2)) seed = plan.absent[absent - 1 - rng.own(min(absent, params.retries))];

    int position = NOWHERE, other = NOWHERE;
    if (!plan.is_closed(seed)) {
      if (choice < params.tail_swap_percent) {
        position = seed;
        other = find_tail_swap(seed);
      } else if (choice < params.tail_swap_percent + params.vehicle_swap_percent) {
        const int vehicle = plan.positions[seed].vehicle, other_vehicle = rng.own(sub.vehicle_count);
        if (sub.vehicles[vehicle].vehicle_type != sub.vehicles[other_vehicle].vehicle_type) {
          position = sub.depot(vehicle);
          other = sub.depot(other_vehicle);
        }
      }
    }
    if (other != NOWHERE) {
      // A vehicle in reserve changes places with the one that it relieves, so the number of routes cannot grow.
      const bool is_in_reserve = plan.is_closed(other);
      const int type = sub.vehicles[plan.positions[other].vehicle].vehicle_type;
      if (is_in_reserve) plan.set_times(other, route::start_times(sub.data.types(type)));
      swap_tails(position, other);
      if (is_in_reserve) plan.positions[position].departure = CLOSED;
    }
    if (other == NOWHERE || strings_after_swap) remove_strings(seed);
  }
};
