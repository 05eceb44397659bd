// These figures may differ between vehicle types, as gpu_nrpa/engine/rules/mixed_fleet.py explains.

#include "problem_arrays.cuh"

DEVICE int service_of(const ProblemArrays& data, int vehicle_type, int visit) {
  return MIXED_FLEET ? data.own_service(vehicle_type, visit) : data.service(visit);
}

DEVICE int overrun_of(const ProblemArrays& data, int vehicle_type, int visit) {
  return MIXED_FLEET ? (data.own_service(vehicle_type, visit) - data.service(visit)) * data.windows_hold_service : 0;
}

DEVICE int profile_of(const ProblemArrays& data, int vehicle_type) { return MIXED_FLEET ? data.types(vehicle_type).profile : 0; }

DEVICE int trip_of(const ProblemArrays& data, int vehicle_type, int origin, int visit) {
  return MIXED_FLEET ? data.profile_travel(profile_of(data, vehicle_type), origin, visit) : data.travel(origin, visit);
}

DEVICE long long distance_of(const ProblemArrays& data, int vehicle_type, int origin, int visit) {
  return MIXED_FLEET ? data.profile_distance(profile_of(data, vehicle_type), origin, visit) : data.distance(origin, visit);
}
