// These are a route's exact times, as gpu_nrpa/engine/rules/walked_times.py states and explains them. Any lane may
// call them. `Legs` gives a route's legs in turn, and is copied for each pass.

#include "walked_loads.cuh"

namespace walk {

struct Schedule {
  int time, taken, last_departure;
};

// The rows are indexed only by constants, which keeps them in registers.
struct Schedules {
  Schedule rows[FLOATING_BREAKS + 1];

  DEVICE void clear() {
#pragma unroll
    for (int row = 0; row <= FLOATING_BREAKS; ++row) rows[row] = {NEVER, 0, NEVER};
  }

  DEVICE Schedule take(int wanted) {
    Schedule found = {};
#pragma unroll
    for (int row = 0; row <= FLOATING_BREAKS; ++row) {
      if (row == wanted) found = rows[row];
      rows[row].time = row == wanted ? NEVER : rows[row].time;
    }
    return found;
  }

  DEVICE void offer(int wanted, Schedule schedule) {
#pragma unroll
    for (int row = 0; row <= FLOATING_BREAKS; ++row) {
      const bool is_earlier = row == wanted && schedule.time < rows[row].time;
      rows[row].time = is_earlier ? schedule.time : rows[row].time;
      rows[row].taken = is_earlier ? schedule.taken : rows[row].taken;
      rows[row].last_departure = is_earlier ? schedule.last_departure : rows[row].last_departure;
    }
  }
};

struct TimedLeg {
  int trip, visit, service, ready, work, place;
};

struct Way {
  int taken, free, arrival, last_departure;
};

// The setup rule: there is none if the vehicle is at the visit's location already. This also moves `location` on.
DEVICE int setup_at(const ProblemArrays& data, int type, int visit, int& location) {
  if (!SETUPS) return 0;
  const bool is_there = location == data.location(visit);
  location = data.location(visit);
  return is_there ? 0 : data.setup(type, visit);
}

template <class Legs>
struct Timer {
  const ProblemArrays& data;
  int type;
  const Legs& first_leg;

  DEVICE BreakEntry entry(int index) const {
    if (BREAK_ENTRIES > 1) return data.breaks(type, index);
    BreakEntry none = {};
    none.first_end = none.last_start = NEVER;
    none.is_best_put_off = 1;
    return none;
  }

  DEVICE schedule::Window break_start(int index, int free) const {
    schedule::Window first = {NEVER, TOO_LATE};
#pragma unroll 1
    for (int window = BREAK_WINDOWS - 1; window >= 0; --window) {
      const int latest = data.break_latest(type, index, window);
      if (free <= latest) first = {max(free, data.break_ready(type, index, window)), latest};
    }
    return first;
  }

  DEVICE Way with_next_break(Way way, TimedLeg leg) const {
    const schedule::Window first = break_start(way.taken, way.free);
    if (first.start == NEVER || !load_allows_break(data, type, way.taken, first_leg, leg.place))
      return {way.taken, NEVER, NEVER, way.last_departure};
    const BreakEntry next = entry(way.taken);
    const int last_departure = min(way.last_departure, first.latest - leg.work - next.earlier_length);
    const int free = first.start + next.length;
    return {way.taken + 1, free, max(way.arrival + next.length, free), last_departure};
  }

  DEVICE static Way way_from(Schedule schedule, TimedLeg leg) {
    return {schedule.taken, schedule.time, schedule.time + leg.trip, schedule.last_departure};
  }

  // Takes every schedule through the leg. Returns whether any is left.
  DEVICE bool serve(Schedules& schedules, TimedLeg leg) const {
    const int overrun = (leg.service - data.service(leg.visit)) * data.windows_hold_service;
    bool is_any_left = false;
#pragma unroll 1
    for (int row = FLOATING_BREAKS; row >= 0; --row) {
#pragma unroll 1
      for (Way way = way_from(schedules.take(row), leg); way.arrival < NEVER; way = with_next_break(way, leg)) {
        const schedule::Window window = schedule::first_window(data, leg.visit, max(way.arrival, leg.ready), overrun);
        const int end = window.start + leg.service;
        if (end >= NEVER) break;
        const BreakEntry next = entry(way.taken);
        if (end > next.last_start) continue;
        is_any_left = true;
        const int busy = leg.work + next.earlier_length + leg.trip;
        schedules.offer(next.earlier_floating, {end, way.taken, min(way.last_departure, window.latest - busy)});
        if (next.is_best_put_off) break;
      }
    }
    return is_any_left;
  }

  // Lowers `least` to the schedule's duration, and `retry` to the next departure to try.
  DEVICE void end(Schedule schedule, TimedLeg leg, int& least, int& retry) const {
    Way way = way_from(schedule, leg);
#pragma unroll 1
    for (int index = way.taken; MAX_LOADS && way.arrival < NEVER && index < BREAK_ENTRIES; ++index)
      if (!load_allows_break(data, type, index, first_leg, leg.place)) return;
#pragma unroll 1
    while (way.arrival < NEVER && way.arrival > entry(way.taken).last_start) way = with_next_break(way, leg);
    const int end_by = min(data.types(type).shift_end, entry(way.taken).last_start);
    if (way.arrival > end_by) return;
    const int busy = leg.work + entry(way.taken).earlier_length + leg.trip;
    schedule::keep_shortest(way.arrival, busy, min(way.last_departure, end_by - busy), least, retry);
  }

  // Returns the least duration of the earliest schedules from `departure`, and lowers `retry`.
  DEVICE int from_departure(int departure, int taken, int& retry) const {
    Legs legs = first_leg;
    Schedules schedules;
    schedules.clear();
    schedules.offer(entry(taken).earlier_floating, {departure, taken, NEVER});
    int work = -entry(taken).earlier_length, location = data.types(type).start_location, place = 0;
    schedule::Leg leg = legs.next();
#pragma unroll 1
    for (; leg.visit >= 0; leg = legs.next(), ++place) {  // work: leg
      const int service = service_of(data, type, leg.visit) + setup_at(data, type, leg.visit, location);
      const int ready = is_reload(data, leg.visit) ? release_of_load(data, legs) - service : 0;
      if (!serve(schedules, {leg.trip, leg.visit, service, ready, work, place})) return NEVER;
      work += leg.trip + service;
    }
    if (leg.trip < 0) return 0;
    int least = NEVER;
#pragma unroll 1
    for (int row = 0; row <= FLOATING_BREAKS; ++row)
      end(schedules.take(row), {leg.trip, 0, 0, 0, work, place}, least, retry);
    return least;
  }

  DEVICE int least_duration(bool must_be_least) const {
    int least = NEVER, taken = 0;
#pragma unroll 1
    for (int departure = first_departure(data, type, first_leg); departure <= data.types(type).shift_end;) {  // work: pass
#pragma unroll 1
      while (entry(taken).first_end <= departure && load_allows_break(data, type, taken, first_leg, 0)) ++taken;
      int retry = NEVER;
      const int duration = from_departure(departure, taken, retry);
      least = min(least, duration);
      if (least < NEVER && !must_be_least) break;
      const BreakEntry next = entry(taken);
      const bool may_gain = duration < NEVER || next.first_end - next.length < departure;
      if (may_gain && next.first_end > departure) retry = min(retry, next.first_end);
      departure = retry;
    }
    return least;
  }
};

}  // namespace walk
