// This is the load rule where the order of the stops matters: see gpu_nrpa/engine/rules/walked_loads.py.

#include "reloads.cuh"

namespace walk {

template <class Legs>
DEVICE bool loads_fit(const ProblemArrays& data, int type, const Legs& first_leg) {
#pragma unroll 1
  for (int stock = 0; stock < WALKED_STOCKS; ++stock) {
    Legs legs = first_leg;
    long long peak = 0, collected = 0, shipped = 0;
#pragma unroll 1
    for (int stop = legs.next().visit; stop >= 0; stop = legs.next().visit) {  // work: sum
      if (is_reload(data, stop)) peak = collected = 0;
      const Goods goods = data.goods(stock, stop);
      collected += goods.pickup;
      if (SHIPMENTS) shipped += goods.shipped;
      peak += goods.demand;
      peak = collected + shipped > peak ? collected + shipped : peak;
      if (peak > data.goods_capacity(type, stock)) return false;
    }
  }
  return true;
}

// Returns whether the break of this `index` may be taken on the trip to the stop at `place`.
template <class Legs>
DEVICE bool load_allows_break(const ProblemArrays& data, int type, int index, const Legs& first_leg, int place) {
  if (!MAX_LOADS || !data.breaks(type, index).has_max_load) return true;
#pragma unroll 1
  for (int stock = 0; stock < WALKED_STOCKS; ++stock) {
    Legs legs = first_leg;
    long long load = 0, collected = 0;
#pragma unroll 1
    for (int stop = legs.next().visit, own = 0; stop >= 0; stop = legs.next().visit, ++own) {
      const Goods goods = data.goods(stock, stop);
      if (own >= place && is_reload(data, stop)) break;
      if (own < place) collected = is_reload(data, stop) ? 0 : collected + goods.pickup;
      load += own < place ? goods.shipped : goods.demand;
    }
    if (load + collected > data.break_max_load(type, index, stock)) return false;
  }
  return true;
}

}  // namespace walk
