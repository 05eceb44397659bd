"""What a plan's fairness and its safety cost, in words."""

from .notes import counted
from .plan import Plan
from .risk import chance_text


def _of_fairness(plan: Plan) -> str | None:
    """What the plan's fairness cost, if it was made with any."""
    record = plan.search.get("fairness")
    if not record:
        return None
    share = f" ({record['extra'] / record['cheapest']:.1%})" if record["cheapest"] else ""
    unit = " km" * (record["figure"] == "distance")
    own, other = ("{} to {}".format(*record[key]) for key in ("visits", "visits_in_cheapest"))
    return (
        f"fairness {record['setting']:g} costs {record['extra']:,.2f}{unit}{share} more than the "
        f"cheapest plan found; each person has {own} visits, against {other}"
    )


def _of_safety(plan: Plan) -> str | None:
    """What it cost to be on time, if the plan was made for that."""
    record = plan.search.get("on_time")
    if not record:
        return None
    aim = f"being on time {100 * record['chance']:g}% of the time"
    if not record["plain_had_time"]:
        return f"to see what {aim} costs, solve without --on-time; the plain plan had too little time"
    extra = record["extra"]
    share = f" ({abs(extra) / record['plain']:.1%})" if record["plain"] else ""
    unit = " km" * (record["figure"] == "distance")
    price = f"costs {abs(extra):,.2f}{unit}{share} {'less' if extra < 0 else 'more'}"
    missed = record["extra_missed"]
    price = f"leaves out {counted(missed, 'visit')} more, and {price}," if missed > 0 else price
    worst = chance_text(record["plain_worst_on_time"])
    return f"{aim} {price} than the plain plan, whose riskiest stop or return is on time {worst} of the time"


def price_texts(plan: Plan) -> list[str]:
    return [text for text in (_of_safety(plan), _of_fairness(plan)) if text]
