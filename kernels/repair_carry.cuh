// A carry takes a stretch to another position in its route, as in gpu_nrpa/engine/repair/carry.py. A whole warp runs
// it, and each lane judges one carry.

#include "repair_edits.cuh"
#include "repair_rng.cuh"

// These are nodes. The stretch goes after `position`. If that is where it is, it is reversed in place.
struct Carry {
  int first, last, position;
  bool is_reversed;
};

struct Carrier {
  const Subproblem& sub;
  const Plan& plan;
  const RepairParams& params;
  const short* neighbours;  // [visit, rank]
  Editor& editor;
  short* places;  // [node] its place in the seed's route, from 0 for the depot

  DEVICE bool is_in_route(int visit, int vehicle) const { return !plan.is_closed(visit) && plan.vehicle(visit) == vehicle; }
  DEVICE int distance(int first, int second) const { return sub.edge(plan.type_at(first), first, second).distance; }

  // Returns whether `option` gives a carry that puts the visit of this `rank` next to `seed`.
  DEVICE bool make(int seed, bool is_after, int rank, int option, Carry& carry) const {
    const int vehicle = plan.vehicle(seed), near = neighbours[seed * params.neighbours + rank];
    if (near == seed || !is_in_route(near, vehicle)) return false;
    if (!option) {
      const int low = places[seed] < places[near] ? seed : near, high = seed + near - low;
      const int first = is_after ? plan.succ(low) : low;
      carry = {first, is_after ? high : plan.pred(high), plan.pred(first), true};
      return true;
    }
    const bool is_reversed = option % 2 == 0, is_first = is_after != is_reversed;
    const int outside = plan.link_from(near, is_first);
    if (!sub.is_visit(outside)) return false;
    const int beyond = neighbours[outside * params.neighbours + (option + 1) / 2];
    if (!is_in_route(beyond, vehicle)) return false;
    const int end = plan.link_from(beyond, is_first);
    carry = {is_first ? near : end, is_first ? end : near, is_after ? seed : plan.pred(seed), is_reversed};
    return sub.is_visit(end) && carry.position != plan.pred(carry.first);
  }

  // The last stop that it moves comes to precede the first, which their windows must allow.
  DEVICE bool may_be_tried(const Carry& carry) const {
    const int first = places[carry.first], last = places[carry.last], position = places[carry.position];
    if (first >= last || (first <= position && position <= last)) return false;
    const int earlier = plan.nodes[position < first ? plan.succ(carry.position) : carry.first].column;
    const int later = plan.nodes[position < first ? carry.last : carry.position].column;
    return sub.visits[later].ready + sub.data.service(later) <= sub.visits[earlier].latest;
  }

  DEVICE int added_distance(const Carry& carry) const {
    const int before = plan.pred(carry.first), after = plan.succ(carry.last), following = plan.succ(carry.position);
    const int head = carry.is_reversed ? carry.last : carry.first, tail = carry.first + carry.last - head;
    const int added = distance(carry.position, head) - distance(before, carry.first) - distance(carry.last, after);
    if (carry.position == before) return added + distance(tail, after);
    return added + distance(tail, following) + distance(before, after) - distance(carry.position, following);
  }

  // The stops that follow the first change are taken out, linked in their new order, and appended again.
  DEVICE void apply(const Carry& carry) {
    const int before = plan.pred(carry.first), after = plan.succ(carry.last), following = plan.succ(carry.position);
    const int head = carry.is_reversed ? carry.last : carry.first, tail = carry.first + carry.last - head;
    const bool goes_later = places[carry.position] > places[carry.last];
    const int kept = goes_later ? before : carry.position;
    __syncwarp();  // Every lane has read the links.
    editor.unlink_after(kept, sub.visit_count, false);
    __syncwarp();  // The stops are out.
    int last = NOWHERE;
    if (lane_index() == 0) {
#pragma unroll 1
      for (int visit = carry.first, turned = NOWHERE; carry.is_reversed && turned != carry.last;) {  // work: walk
        const int next = plan.succ(visit);
        plan.nodes[visit].succ = (short)turned;
        turned = visit;
        visit = next;
      }
      plan.nodes[tail].succ = (short)(carry.position == before ? after : following);
      if (goes_later) plan.nodes[carry.position].succ = (short)head;
      else if (carry.position != before) plan.nodes[before].succ = (short)after;
      last = editor.append(kept, goes_later ? after : head);
    }
    __syncwarp();  // The route is rebuilt.
    editor.remove_after(__shfl_sync(ALL_LANES, last, 0), 0);
  }

  // Makes the shortest carry near `seed`, if it adds less distance than `most`. Returns whether there is one.
  DEVICE bool run(Rng& rng, int seed, long long most) {  // work: carry
    const int vehicle = plan.vehicle(seed);
#pragma unroll 1
    for (int place = 0, node = sub.depot(vehicle); place <= plan.routes[vehicle].size; ++place) {  // work: walk
      if (lane_index() == 0) places[node] = (short)place;
      node = plan.succ(node);
    }
    __syncwarp();  // The stops are numbered.
    const bool is_after = rng.own(2);
    const int first_rank = 1 + rng.own(1 + rng.own(params.carry_first_ranks));
    const int options = 1 + 2 * params.carry_closing_ranks;
    const int count = min(params.carry_ranks, params.neighbours - first_rank) * options;
    int best = NOWHERE;
    Carry carry;
#pragma unroll 1
    for (int first = 0; first < count; first += LANES) {
      const int own = first + lane_index();
      const bool is_made = own < count && make(seed, is_after, first_rank + own / options, own % options, carry);
      const int added = is_made && may_be_tried(carry) ? added_distance(carry) : INFINITE;
      const int least = warp_min(added);
      if (least == INFINITE || least >= most) continue;
      most = least;
      best = first + __ffs(__ballot_sync(ALL_LANES, added == least)) - 1;
    }
    if (best == NOWHERE) return false;
    make(seed, is_after, first_rank + best / options, best % options, carry);
    apply(carry);
    return true;
  }
};
