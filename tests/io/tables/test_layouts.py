"""One day, in the layouts of field-service, shop and fleet systems. None may give another day in silence."""

import random
from itertools import product

import pytest

from gpu_nrpa import InputError

from ...files import save_rows
from .helpers import advice_in, read_both_ways, warnings

SHIFT = "08:00-17:00"


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def stamp(minutes):
    return f"2027-01-11 {clock(minutes)}:00"


def american(minutes):
    return f"1/11/2027 {(minutes // 60 - 1) % 12 + 1}:{minutes % 60:02} {'PM' if minutes >= 720 else 'AM'}"


def clean_day(chance):
    visits = []
    for number in range(7):
        opens = chance.randrange(480, 840, 30)
        visits.append(
            {
                "id": f"J{number}",
                "lat": round(chance.uniform(52.3, 52.4), 4),
                "lon": round(chance.uniform(4.8, 4.9), 4),
                "minutes": (30, 45, 90, 135, 60)[number % 5],
                "opens": opens,
                "closes": opens + 180,
                "rank": number % 3,
                "skill": ("Gas", "Water", "")[number * 2 % 3],
                "kg": 250 * (number + 1),
                "collects": number == 3,
                "cancelled": number == 5,
            }
        )
    return visits


def field(name, form=str):
    return lambda visit: form(visit[name])


def one_of(name, *words):
    return lambda visit: words[visit[name]]


def in_hours_if_long(visit):
    return visit["minutes"] / 60 if visit["minutes"] >= 60 else visit["minutes"]


def times(form, *headers):
    return {header: field(name, form) for header, name in zip(headers, ("opens", "closes"))}


# For each part of a visit, the ways in which each family of systems writes it.
PARTS = {
    "id": {
        "field service": [{"AppointmentNumber": field("id")}, {"Work Order Number": field("id")}],
        "shop": [{"Name": field("id")}, {"order_id": field("id")}, {"Bestelling": field("id")}],
        "fleet": [{"Order ID": field("id")}, {"Visit Name": field("id")}, {"shortId": field("id")}],
    },
    "place": {
        "field service": [{"Latitude": field("lat"), "Longitude": field("lon")}],
        "shop": [
            {"Shipping Latitude": field("lat"), "Shipping Longitude": field("lon")},
            {"Noord": field("lat"), "Oost": field("lon")},
        ],
        "fleet": [
            {"destinationLonLat": lambda visit: f"{visit['lon']},{visit['lat']}"},
            {"dropoff_lng": field("lon"), "dropoff_lat": field("lat")},
            {"Pin": lambda visit: f"{visit['lat']}, {visit['lon']}"},
        ],
    },
    "duration": {
        "field service": [
            {
                "Duration": in_hours_if_long,
                "DurationType": lambda v: "Hours" if v["minutes"] >= 60 else "Minutes",
            },
            {"Primary Incident Estimated Duration": field("minutes")},
            {"Est. hours": field("minutes", lambda minutes: f"{minutes // 60}.{minutes % 60:02}")},
        ],
        "shop": [{"Unloading (min)": field("minutes")}, {"Duration": field("minutes", lambda m: m / 60)}],
        "fleet": [
            {"serviceTime": field("minutes")},
            {"Time at stop (s)": field("minutes", lambda m: m * 60)},
        ],
    },
    "window": {
        "field service": [
            times(stamp, "EarliestStartTime", "DueDate"),
            times(american, "Time From Promised", "Time To Promised"),
        ],
        "shop": [
            {"Delivery slot": lambda visit: f"{clock(visit['opens'])} - {clock(visit['closes'])}"},
            {"Tijdvak": lambda visit: f"{clock(visit['opens'])}-{clock(visit['closes'])}"},
            times(clock, "Van", "Tot"),
        ],
        "fleet": [times(clock, "TW from", "TW to"), times(stamp, "completeAfter", "completeBefore")],
    },
    "priority": {
        "field service": [
            {"Severity": one_of("rank", "Critical", "Moderate", "Minor")},
            {"Priority (5 = most urgent)": one_of("rank", "5", "3", "1")},
            {"SLA": one_of("rank", "P1", "P2", "P3")},
        ],
        "shop": [{"Shipping Method": one_of("rank", "Express", "Standard", "Economy")}],
        "fleet": [
            {"Priority": one_of("rank", "C", "M", "L")},
            {"priority": one_of("rank", "90", "50", "10")},
        ],
    },
    "status": {
        "field service": [
            {"Status": one_of("cancelled", "Scheduled", "Canceled")},
            {"System Status": one_of("cancelled", "Open - Unscheduled", "Closed - Canceled")},
        ],
        "shop": [
            {"Cancelled at": one_of("cancelled", "", "2027-01-08 10:02:11 +0100")},
            {"Status": one_of("cancelled", "Gepland", "Geannuleerd")},
        ],
        "fleet": [{"Progress": one_of("cancelled", "Waiting", "Cancelled")}],
    },
    "load": {
        "field service": [{"Weight (kg)": field("kg")}],
        "shop": [
            {"Total Weight": field("kg", lambda kg: kg / 1000), "Weight Unit": lambda visit: "t"},
            {"Weight (kg)": field("kg", "{:,}".format)},
        ],
        "fleet": [{"Load": field("kg")}, {"Gewicht": field("kg")}],
    },
    "kind": {
        "field service": [{"Task type": one_of("collects", "Delivery", "Collection")}],
        "shop": [{"Type": one_of("collects", "Delivery", "Pickup")}],
        "fleet": [{"Type": one_of("collects", "D", "P")}, {"Pickup": one_of("collects", "FALSE", "TRUE")}],
    },
    "remarks": {
        "field service": [
            {
                "CreatedDate": lambda visit: "2027-01-04 09:12:00",
                "Account Number": field("kg"),
                "State": lambda v: "NH",
            }
        ],
        "shop": [
            {
                "Financial Status": lambda visit: "paid",
                "Total": field("minutes"),
                "Order date": lambda v: "2027-01-02",
            }
        ],
        "fleet": [{"Recipient phone": lambda visit: "+31 20 555 0101", "Barcode": field("kg")}],
    },
}
# Each has the visits' columns, and the vehicles' columns with Ann's and Bob's cells.
SKILLS = [
    ({"Required skills": field("skill")}, {"Skills": ("Gas", "Water")}),
    ({"Service Territory": field("skill")}, {"Territory": ("Gas", "Water")}),
    ({"Vehicle Features": field("skill")}, {"Vehicle Features": ("Gas", "Water")}),
    ({"Trade": field("skill")}, {"Gas": ("x", ""), "Water": ("", "x")}),
    (
        {name: lambda visit, name=name: int(visit["skill"] == name) for name in ("Gas", "Water")},
        {"Gas": (1, 0), "Water": (0, 1)},
    ),
]
SHIFTS = [
    {"Working hours": (SHIFT, SHIFT)},
    {"Work time from": ("08:00",) * 2, "Work time to": ("17:00",) * 2},
    {"Clock in": ("8:00 AM",) * 2, "Clock out": ("5:00 PM",) * 2},
]
CAPACITIES = [{"Payload (kg)": (3000, 4000)}, {"max_capacity_t": (3, 4)}, {"Laadvermogen": (3000, 4000)}]


def save_layout(day, family, folder, chance):
    groups = [chance.choice(ways[family]) for ways in PARTS.values()]
    skills, of_fleet = chance.choice(SKILLS)
    chance.shuffle(groups)
    columns = {header: cell for group in [*groups, skills] for header, cell in group.items()}
    fleet = {chance.choice(["Driver", "Resource", "Name"]): ("Ann", "Bob"), "External ID": ("001", "002")}
    fleet |= {"Start lat": (52.35, 52.36), "Start lng": (4.85, 4.86)}
    capacity = chance.choice(CAPACITIES[::2] if columns.keys() & {"Load", "Gewicht"} else CAPACITIES)
    fleet |= chance.choice(SHIFTS) | capacity | of_fleet
    folder.mkdir()
    save_rows(
        folder / "orders.csv", [list(columns), *([cell(visit) for cell in columns.values()] for visit in day)]
    )
    save_rows(folder / "drivers.csv", [list(fleet), *zip(*fleet.values())])
    return folder


def facts_of_day(day):
    visits = [
        (
            *(each[key] for key in ("id", "lat", "lon", "minutes")),
            (each["opens"], each["closes"]),
            each["rank"],
            {each["skill"]} - {""},
            *((0, each["kg"]) if each["collects"] else (each["kg"], 0)),
        )
        for each in day
        if not each["cancelled"]
    ]
    return [*visits, ("Ann", (480, 1020), {"Gas"}, 3000), ("Bob", (480, 1020), {"Water"}, 4000)]


def facts_of_problem(problem):
    """Priorities count by their order, and loads by their share of the largest vehicle."""
    ranks = sorted({(each.level, -each.priority_points) for each in problem.visits})
    kg = 4000 / (sum(problem.vehicles[-1].capacity.values()) or 1)
    visits = [
        (
            each.id,
            *problem.locations[each.location].tolist(),
            round(each.duration, 6),
            each.window,
            ranks.index((each.level, -each.priority_points)),
            each.skills,
            *(round(kg * sum(amounts.values()), 6) for amounts in (each.demand, each.pickup)),
        )
        for each in problem.visits
    ]
    fleet = [
        (each.id, each.shift, each.skills, round(kg * sum(each.capacity.values()), 6))
        for each in problem.vehicles
    ]
    return [*visits, *fleet]


def answer(message):
    """A dispatcher takes the first advice, but knows which statuses mean that a job is to be done."""
    advice = advice_in(message)
    is_to_do = any(word in message for word in ("'Gepland'", "'Open - Unscheduled'", "'Waiting'"))
    return advice[-1 if is_to_do else 0] if advice else {}


def follow_advice(folder, scratch):
    """Returns the problem once no message is left, and how many rounds of advice that took."""
    columns = {}
    for rounds in range(4):
        try:
            problem = read_both_ways(folder, scratch, columns=columns)
            messages = warnings(problem)
        except InputError as error:
            messages = str(error).splitlines()
        if not messages:
            return problem, rounds
        for message in messages:
            columns |= answer(message)
    raise AssertionError(f"the advice does not settle it: {messages}")


@pytest.mark.parametrize(("family", "part"), list(product(PARTS["id"], range(2))))
def test_each_layout_gives_the_clean_day_or_advice_that_does(tmp_path, family, part):
    rounds = []
    for seed in range(30 * part, 30 * part + 30):
        chance = random.Random(f"{family}{seed}")
        day = clean_day(chance)
        problem, needed = follow_advice(save_layout(day, family, tmp_path / str(seed), chance), tmp_path)
        assert facts_of_problem(problem) == facts_of_day(day), seed
        rounds.append(needed)
    assert any(rounds)
