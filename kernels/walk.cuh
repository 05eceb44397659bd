// Only a walk along the whole route can decide these rules: see gpu_nrpa/engine/rules/walk.py.

#include "delays.cuh"

namespace walk {

constexpr int GOES_ON = -1;

// Returns NEVER if the route breaks a rule. Otherwise, it returns the least duration of a route that `ends`, if the
// type needs that. A route that `is_filtered` has passed the filter of times.
template <class Legs>
DEVICE int walk(const ProblemArrays& data, int type, const Legs& legs, bool ends, bool is_filtered = true) {
  if (RELOADS && !reloads_are_between_visits(data, legs, ends)) return NEVER;
  if (!loads_fit(data, type, legs)) return NEVER;
  const Timer<Legs> timer = {data, type, legs};
  if (DELAYS && !absorbs_delays(timer)) return NEVER;
  const bool needs_duration = data.types(type).needs_duration && ends;
  if (is_filtered && !data.types(type).walks_times && !needs_duration) return 0;
  return timer.least_duration(needs_duration);
}

template <class Legs>
DEVICE int setups_of(const ProblemArrays& data, int type, Legs legs) {
  int total = 0, location = data.types(type).start_location;
#pragma unroll 1
  for (int visit = legs.next().visit; SETUPS && visit >= 0; visit = legs.next().visit)
    total += setup_at(data, type, visit, location);
  return total;
}

}  // namespace walk
