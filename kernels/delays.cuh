// Every window and the shift must be kept even with the route's delay: see gpu_nrpa/engine/rules/delays.py.

#include "walked_times.cuh"

namespace walk {

constexpr int DELAY_BITS = 10;  // This is from gpu_nrpa/engine/arrays.py.

// A delay is kept as its square, for only a wait needs the root.
struct SquaredDelay {
  long long square = 0;

  DEVICE void add(long long ticks) {
    const int capped = ticks < NEVER ? int(ticks) : NEVER;
    const long long sum = square + 1LL * capped * capped;
    square = sum < 1LL * NEVER * NEVER ? sum : 1LL * NEVER * NEVER;
  }

  DEVICE void add_share(int ticks, int share) { add(1LL * ticks * share >> DELAY_BITS); }

  DEVICE void absorb(int wait) {
    if (!wait) return;
    const int left = max(int(__dsqrt_rn(double(square))) - 3 * wait / 4, 0);
    square = 1LL * left * left;
  }

  DEVICE bool fits(int spare) const { return spare >= 0 && square <= 1LL * spare * spare; }
};

struct Trip {
  int taken, free, arrival, without_waiting;
};

template <class Legs>
DEVICE Trip with_next_break(const Timer<Legs>& timer, Trip trip) {
  const int length = timer.entry(trip.taken).length;
  const int free = timer.break_start(trip.taken, trip.free).start + length;
  return {trip.taken + 1, free, max(trip.arrival + length, free), trip.without_waiting + length};
}

// Returns NEVER if a delay does not fit, and 0 if the route goes on.
template <class Legs>
DEVICE int return_time(const Timer<Legs>& timer, int time) {
  const ProblemArrays& data = timer.data;
  const int type = timer.type;
  Legs legs = timer.first_leg;
  int taken = 0;
#pragma unroll 1
  while (time < NEVER && timer.entry(taken).first_end <= time) ++taken;
  SquaredDelay delay;
  int location = data.types(type).start_location, trip_share = 0;
  schedule::Leg leg = legs.next();
#pragma unroll 1
  for (; leg.visit >= 0; leg = legs.next()) {  // work: leg
    const int service = service_of(data, type, leg.visit) + setup_at(data, type, leg.visit, location);
    const int overrun = (service - data.service(leg.visit)) * data.windows_hold_service;
    const int ready = is_reload(data, leg.visit) ? release_of_load(data, legs) - service : 0;
    Trip trip = {taken, time, time + leg.trip, time + leg.trip};
    schedule::Window window;
#pragma unroll 1
    while (true) {
      window = schedule::first_window(data, leg.visit, max(trip.arrival, ready), overrun);
      if (window.start + service >= NEVER) return NEVER;
      const Trip rested = with_next_break(timer, trip);
      const bool can_wait = window.start + service <= timer.entry(trip.taken).last_start;
      if (can_wait && rested.arrival > window.start) break;
      trip = rested;
    }

    const Delay own = data.delays(leg.visit);
    const int wait = window.start - trip.without_waiting;
    const int spare = window.latest - window.start + own.allowance;
    trip_share = own.trip_share;
    delay.add_share(leg.trip, trip_share);
    delay.add(own.extra);
    if (!delay.fits(spare + wait)) return NEVER;
    delay.absorb(wait);
    delay.add_share(service, own.service_share);
    if (data.windows_hold_service && !delay.fits(spare)) return NEVER;
    time = window.start + service;
    taken = trip.taken;
  }
  if (leg.trip < 0) return 0;

  Trip trip = {taken, time, time + leg.trip, time + leg.trip};
#pragma unroll 1
  while (trip.arrival < NEVER && trip.arrival > timer.entry(trip.taken).last_start) trip = with_next_break(timer, trip);
  delay.add_share(leg.trip, trip_share);
  return delay.fits(data.types(type).shift_end - trip.without_waiting) ? trip.arrival : NEVER;
}

template <class Legs>
DEVICE bool absorbs_delays(const Timer<Legs>& timer) {
  int departure = first_departure(timer.data, timer.type, timer.first_leg), back = NEVER;
#pragma unroll 1
  for (int pass = 0; pass < 2; ++pass) {  // work: pass
    back = return_time(timer, departure);
    const int overrun = back - departure - timer.data.types(timer.type).max_duration;
    if (back >= NEVER || overrun <= 0) break;
    departure += overrun;
  }
  return back < NEVER;
}

}  // namespace walk
