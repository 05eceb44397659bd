"""Ceilings on plan quality, for runs bounded by work. Lower them as the search improves; never raise one.

`python -m bench.guards` prints the spread over seeds that each comes from.
"""

import numpy as np
import pytest

from bench.guards import GUARD_SEEDS, GUARDS, Figures, run

CEILINGS = {
    "short-staffed auto": Figures(missed_high=0, missed=9.73, vehicles=14, cost=4035),
    "short-staffed gnrpa": Figures(missed_high=2.74, missed=18.68, vehicles=14, cost=4043),
    "mixed fleet auto": Figures(missed_high=0, missed=0, vehicles=11.53, cost=1479),
    "mixed fleet gnrpa": Figures(missed_high=0, missed=0, vehicles=11.53, cost=1499),
    "tight windows auto": Figures(missed_high=0, missed=0, vehicles=9, cost=1256),
    "tight windows gnrpa": Figures(missed_high=0, missed=0, vehicles=9, cost=1342),
    "tight windows nrpa": Figures(missed_high=0, missed=0, vehicles=18.82, cost=2884),
    "tight windows nrpaD": Figures(missed_high=0, missed=0, vehicles=18.17, cost=1856),
    "short-staffed nrpaD": Figures(missed_high=18.95, missed=30.79, vehicles=14, cost=4062),
    "large auto": Figures(missed_high=0, missed=0, vehicles=25, cost=3528),
    "large gnrpa": Figures(missed_high=0, missed=0, vehicles=28.34, cost=4405),
    "medium auto": Figures(missed_high=0, missed=0, vehicles=17.66, cost=4638),
    "loads alone auto": Figures(missed_high=0, missed=0, vehicles=18.79, cost=1215),
    "paid hours auto": Figures(missed_high=0, missed=0, vehicles=12.79, cost=3612),
    "extended rules auto": Figures(missed_high=0, missed=7.78, vehicles=15, cost=4292),
    "short-staffed on a device": Figures(missed_high=0, missed=11.18, vehicles=14, cost=4103),
    "tight windows on a device": Figures(missed_high=0, missed=0, vehicles=9, cost=1255),
    "large on a device": Figures(missed_high=0, missed=0, vehicles=25.95, cost=3583),
}


@pytest.mark.parametrize("name", GUARDS)
def test_the_mean_of_three_seeds_is_under_its_ceilings(name):
    means = Figures(*np.mean(run(GUARDS[name], GUARD_SEEDS), axis=0).tolist())
    assert all(value <= ceiling for value, ceiling in zip(means, CEILINGS[name])), means


def test_a_guard_fails_if_identical_vehicles_stop_sharing_their_weights():
    name = "tight windows nrpa"
    apart = run(GUARDS[name]._replace(move_code="vehicle"), GUARD_SEEDS)
    assert min(figures.vehicles for figures in apart) > CEILINGS[name].vehicles
