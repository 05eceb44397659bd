// These say where reloads may come, and when a load is released: see gpu_nrpa/engine/rules/reloads.py.

#include "floating_break.cuh"

DEVICE bool is_reload(const ProblemArrays& data, int stop) { return RELOADS && data.reload_number(stop); }

namespace walk {

// Unless the route `ends`, its last stop may be a reload.
template <class Legs>
DEVICE bool reloads_are_between_visits(const ProblemArrays& data, Legs legs, bool ends) {
  bool follows_visit = false;
#pragma unroll 1
  for (int stop = legs.next().visit; stop >= 0; stop = legs.next().visit) {
    if (is_reload(data, stop) && !follows_visit) return false;
    follows_visit = !is_reload(data, stop);
  }
  return follows_visit || !ends;
}

// Returns the latest release among the visits that these legs lead to, up to the next reload.
template <class Legs>
DEVICE int release_of_load(const ProblemArrays& data, Legs legs) {
  int release = 0;
#pragma unroll 1
  for (int stop = legs.next().visit; RELEASES && stop >= 0 && !is_reload(data, stop); stop = legs.next().visit)
    release = max(release, data.release(stop));
  return release;
}

template <class Legs>
DEVICE int first_departure(const ProblemArrays& data, int type, const Legs& legs) {
  const VehicleType& record = data.types(type);
  const int release = release_of_load(data, legs);
  if (!RELEASES || record.loaded_at < 0) return max(record.shift_start, release);
  return release <= record.loaded_at ? record.shift_start : NEVER;
}

}  // namespace walk
