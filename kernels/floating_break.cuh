// These are the extended rules of time, as gpu_nrpa/engine/rules/floating_break.py states and explains them. A vehicle
// is "rested" once it has taken its break, and "unrested" until then.

#include "mixed_fleet.cuh"
#include "warp.cuh"

constexpr bool EXTENDED = WINDOWS > 0;
constexpr bool WALK_RULES = BREAK_ENTRIES > 0;
constexpr int NEVER = 1 << 29;
constexpr int TOO_LATE = -1;

struct Times {
  int earliest, rested;
};

struct Arrivals {
  int latest, unrested;
};

// This is Times on the way forward along a route, and Arrivals on the way back.
struct Timing {
  int first, second;

  DEVICE bool operator==(Timing other) const { return first == other.first && second == other.second; }
};

// A whole warp calls this, to get another lane's timing.
DEVICE Timing from_lane(Timing timing, int lane) {
  return {__shfl_sync(ALL_LANES, timing.first, lane), EXTENDED ? __shfl_sync(ALL_LANES, timing.second, lane) : 0};
}

namespace schedule {

// Returns the arrival if the break is taken during this trip, or during the wait after it.
DEVICE int with_break(const VehicleType& record, int time, int trip) {
  const int arrival = max(time + trip, record.earliest_break) + record.break_length;
  return time > record.latest_break ? NEVER : arrival;
}

struct Window {
  int start, latest;
};

// These functions choose between results, and do not branch, so that all their loads are issued at once.
DEVICE Window first_window(const ProblemArrays& data, int visit, int arrival, int overrun) {
  Window first = {NEVER, TOO_LATE};
  for (int window = WINDOWS - 1; window >= 0; --window) {
    const Window open = {max(arrival, data.window_ready(visit, window)), data.window_latest(visit, window) - overrun};
    first = (MIXED_FLEET ? open.start : arrival) <= open.latest ? open : first;
  }
  return first;
}

DEVICE int leave(const ProblemArrays& data, int vehicle_type, int visit, int arrival) {
  const int start = first_window(data, visit, arrival, overrun_of(data, vehicle_type, visit)).start;
  const int end = start + service_of(data, vehicle_type, visit);
  return start <= data.latest(vehicle_type, visit) ? end : NEVER;
}

DEVICE Times serve(const ProblemArrays& data, int vehicle_type, int visit, Times times, int trip) {
  const VehicleType& record = data.types(vehicle_type);
  const int arrival = min(times.rested + trip, with_break(record, times.earliest, trip));
  const int rested = leave(data, vehicle_type, visit, arrival);
  const int unrested = leave(data, vehicle_type, visit, times.earliest + trip);
  return {max(times.earliest, unrested) <= record.latest_break ? unrested : rested, rested};
}

DEVICE int spare_time(const VehicleType& record, Times times, int trip, Arrivals arrivals) {
  const int rested = min(times.rested + trip, with_break(record, times.earliest, trip));
  return arrivals.latest - (times.earliest + trip <= arrivals.unrested ? times.earliest + trip : rested);
}

DEVICE int last_start(const ProblemArrays& data, int vehicle_type, int visit, int leave_by) {
  const int limit = min(leave_by - service_of(data, vehicle_type, visit), data.latest(vehicle_type, visit));
  const int overrun = overrun_of(data, vehicle_type, visit);
  int start = TOO_LATE;
  for (int window = 0; window < WINDOWS; ++window) {
    const int in_window = min(limit, data.window_latest(visit, window) - overrun);
    start = data.window_ready(visit, window) <= (MIXED_FLEET ? in_window : limit) ? max(start, in_window) : start;
  }
  return start;
}

DEVICE Arrivals latest_arrivals(const ProblemArrays& data, int vehicle_type, int visit, int trip, Arrivals following) {
  const VehicleType& record = data.types(vehicle_type);
  int leave_unrested_by = following.unrested - trip;
  const int paused = min(record.latest_break, following.latest - record.break_length - trip);
  if (record.earliest_break + record.break_length <= following.latest) leave_unrested_by = max(leave_unrested_by, paused);
  const int latest = last_start(data, vehicle_type, visit, following.latest - trip);
  return {latest, last_start(data, vehicle_type, visit, leave_unrested_by)};
}

// A leg is a trip and the visit that it leads to. The visit is negative for the route's end.
struct Leg {
  int trip, visit;
};

// Lowers `least` to this schedule's duration if the vehicle leaves as late as it can. Lowers `departure` to the next
// departure that is worth trying.
DEVICE void keep_shortest(int back, int busy, int last_departure, int& least, int& departure) {
  least = min(least, max(busy, back - last_departure));
  if (back - last_departure > busy) departure = min(departure, last_departure + 1);
}

// `first_leg` is copied for each pass, and its `next()` gives the route's legs in turn.
template <class Legs>
DEVICE int least_duration(const ProblemArrays& data, int vehicle_type, const Legs& first_leg) {
  const VehicleType record = data.types(vehicle_type);
  const int break_end = record.earliest_break + record.break_length;
  int least = NEVER;
#pragma unroll 1
  for (int departure = record.shift_start; departure < NEVER;) {  // work: pass
    const bool break_is_over = departure >= break_end;
    int time = departure, rested = NEVER;
    int last_departure = NEVER, rested_last_departure = NEVER;
    int work = 0;
    Legs legs = first_leg;
    // A leg is loaded while the one before it is timed.
    for (Leg leg = legs.next();;) {  // work: leg
      const int visit = max(leg.visit, 0), service = service_of(data, vehicle_type, visit);
      const int overrun = overrun_of(data, vehicle_type, visit);
      const Leg following = leg.visit < 0 ? leg : legs.next();
      rested += leg.trip;
      const int paused = break_is_over ? NEVER : with_break(record, time, leg.trip);
      if (paused < rested) {
        rested = paused;
        rested_last_departure = min(last_departure, record.latest_break - work);
      }
      time += leg.trip;
      work += leg.trip;
      if (leg.visit < 0 || min(time, rested) >= NEVER) break;
      const Window window = first_window(data, visit, time, overrun);
      last_departure = min(last_departure, window.latest - work);
      const Window rested_window = first_window(data, visit, rested, overrun);
      rested_last_departure = min(rested_last_departure, rested_window.latest - work - record.break_length);
      time = window.start + service;
      rested = rested_window.start + service;
      work += service;
      leg = following;
    }

    departure = break_is_over ? NEVER : break_end;
    const int end_by = break_is_over ? record.shift_end : min(record.shift_end, record.latest_break);
    if (time <= end_by) keep_shortest(time, work, min(last_departure, end_by - work), least, departure);
    if (rested <= record.shift_end) {
      work += record.break_length;
      keep_shortest(rested, work, min(rested_last_departure, record.shift_end - work), least, departure);
    }
  }
  return least;
}

}  // namespace schedule
