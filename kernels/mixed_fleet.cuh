// These figures may differ between vehicle types, as gpu_nrpa/engine/rules/mixed_fleet.py explains.

#include "problem_arrays.cuh"

DEVICE int service_of(const ProblemArrays& data, int vehicle_type, int visit) {
  return MIXED_FLEET ? data.own_service(vehicle_type, visit) : data.service(visit);
}

DEVICE int overrun_of(const ProblemArrays& data, int vehicle_type, int visit) {
  return MIXED_FLEET ? (data.own_service(vehicle_type, visit) - data.service(visit)) * data.windows_hold_service : 0;
}
