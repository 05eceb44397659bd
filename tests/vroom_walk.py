"""A walk of a VROOM response that shares no code with the product. It checks every rule and figure."""

from itertools import pairwise

import pytest

ALWAYS = [0, 2**32 - 1]


def tasks_of(request):
    """By type and id. Each has a `delivery` and a `pickup`."""
    zeros = [0] * len(request["vehicles"][0].get("capacity", []))
    tasks = {}
    for job in request.get("jobs", []):
        delivery = job.get("delivery", zeros if "pickup" in job else job.get("amount", zeros))
        tasks["job", job["id"]] = job | {"delivery": delivery, "pickup": job.get("pickup", zeros)}
    for shipment in request.get("shipments", []):
        for own, other in (("pickup", "delivery"), ("delivery", "pickup")):
            goods = {
                own: shipment.get("amount", zeros),
                other: zeros,
                "partner": (other, shipment[other]["id"]),
            }
            tasks[own, shipment[own]["id"]] = shipment | shipment[own] | goods
    return tasks


def inside(time, task):
    return any(opens <= time <= closes for opens, closes in task.get("time_windows", [ALWAYS]))


def is_within(load, most):
    return all(0 <= amount <= limit for amount, limit in zip(load, most, strict=True))


def total(amounts, count):
    return [sum(amount[index] for amount in amounts) for index in range(count)]


def check_loads(vehicle, route, keys, tasks):
    count = len(vehicle["capacity"])
    load = total([task["delivery"] for (kind, _), task in zip(keys, tasks) if kind == "job"], count)
    breaks = {each["id"]: each for each in vehicle.get("breaks", [])}
    waiting = list(tasks)
    for step in route["steps"]:
        if step["type"] == "break":
            assert is_within(load, breaks[step["id"]].get("max_load", load))
        elif step["type"] not in ("start", "end"):
            task = waiting.pop(0)
            load = [a - b + c for a, b, c in zip(load, task["delivery"], task["pickup"])]
        assert step["load"] == load and is_within(load, vehicle["capacity"])
    assert all(route[key] == total([task[key] for task in tasks], count) for key in ("delivery", "pickup"))


def walk_route(request, route):
    vehicle = next(each for each in request["vehicles"] if each["id"] == route["vehicle"])
    matrices = request["matrices"][vehicle.get("profile", "car")]
    steps = route["steps"]
    keys = [(step["type"], step["id"]) for step in steps[1:-1] if step["type"] != "break"]
    tasks = list(map(tasks_of(request).get, keys))
    rows = [vehicle.get("start_index"), *(task["location_index"] for task in tasks), vehicle.get("end_index")]

    def legs(name):
        return [0 if None in (a, b) else matrices[name][a][b] for a, b in pairwise(rows)]

    slowness = round(100 / vehicle.get("speed_factor", 1)) / 100
    trips = [seconds * slowness for seconds in legs("durations")]
    opens, closes = vehicle["time_window"]
    assert (steps[0]["type"], steps[-1]["type"]) == ("start", "end")
    assert opens <= steps[0]["arrival"] and steps[-1]["arrival"] <= closes
    breaks = list(vehicle.get("breaks", []))
    done = driven = 0
    for before, step in pairwise(steps):
        leaves = before["arrival"] + before["waiting_time"] + before["setup"] + before["service"]
        assert step["arrival"] == leaves + step["duration"] - before["duration"] >= leaves
        assert step["waiting_time"] >= 0
        start = step["arrival"] + step["waiting_time"]
        if step["type"] == "break":
            rule = breaks.pop(0)
            assert inside(start, rule) and (step["id"], step["service"]) == (rule["id"], rule["service"])
            continue
        # With a speed factor, times have fractions, which are rounded at each step.
        assert step["duration"] - driven == pytest.approx(trips[done], abs=1.5 * (slowness != 1))
        driven = step["duration"]
        done += 1
        assert step["distance"] == sum(legs("distances")[:done])
        if step["type"] != "end":
            task = tasks[done - 1]
            setup, service = (
                task.get(f"{key}_per_type", {}).get(vehicle["type"], task.get(key, 0))
                for key in ("setup", "service")
            )
            assert (step["setup"], step["service"]) == (setup * (rows[done - 1] != rows[done]), service)
            assert inside(start, task) and set(task.get("skills", [])) <= set(vehicle["skills"])
            others = {"job": [None], "pickup": keys[done:], "delivery": keys[:done]}
            assert task.get("partner") in others[step["type"]]
    assert not breaks
    check_loads(vehicle, route, keys, tasks)
    assert len(tasks) <= vehicle.get("max_tasks", len(tasks))
    assert route["duration"] == driven and sum(trips) <= vehicle.get("max_travel_time", ALWAYS[1]) + 1e-6
    assert route["distance"] == sum(legs("distances")) <= vehicle.get("max_distance", ALWAYS[1])
    assert route["priority"] == sum(task.get("priority", 0) for task in tasks)
    assert all(route[key] == sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time"))
    costs = {"fixed": 0, "per_hour": 3600, "per_km": 0, "per_task_hour": 0} | vehicle["costs"]
    travel = costs["per_hour"] * route["duration"] / 3600 + costs["per_km"] * route["distance"] / 1000
    travel = sum(legs("costs")) if "costs" in matrices else travel
    for_tasks = costs["per_task_hour"] * (route["setup"] + route["service"]) // 3600
    assert route["cost"] == pytest.approx(costs["fixed"] + travel + for_tasks, abs=0.5001)
    return keys


def walk(request, response):
    """Returns the tasks that are served."""
    served = [key for route in response["routes"] for key in walk_route(request, route)]
    unassigned = [(task["type"], task["id"]) for task in response["unassigned"]]
    assert sorted(served + unassigned) == sorted(tasks_of(request))
    summary = response["summary"]
    assert (summary["routes"], summary["unassigned"]) == (len(response["routes"]), len(unassigned))
    for key in ("cost", "setup", "service", "duration", "waiting_time", "priority", "distance"):
        assert summary[key] == sum(route[key] for route in response["routes"])
    return served
