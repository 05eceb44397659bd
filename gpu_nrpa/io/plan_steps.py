"""The steps that a plan file records, read again."""

from typing import Any

from ..errors import InputError, error_context, quoted, suggestion
from ..model.steps import Promise, Step, StepKind
from ..model.values import to_amount, to_count, to_interval, to_name, to_number, to_status, to_stocks
from .json.text import record


def _to_promise(value: Any) -> Promise:
    found = record(value, Promise._fields, None)
    return Promise(*(to_number(found[key]) for key in Promise._fields))


def _to_changes(value: Any) -> dict[str, float]:
    return {to_name(stock): to_number(amount) for stock, amount in record(value, (), None).items()}


_TIMES = ("leaves", "arrival", "start", "end")
_CONVERTERS = {
    **dict.fromkeys(_TIMES, to_number),
    "driving": to_amount,
    "distance": to_amount,
    "visit": to_name,
    "window": to_interval,
    "demand": to_stocks,
    "pickup": to_stocks,
    "shipped": _to_changes,
    "number": to_count,
    "early": to_amount,
    "status": to_status,
    "promise": _to_promise,
}


def steps_from_json(items: Any) -> list[Step]:
    """Loads are not read, for they follow from the demands."""
    if not isinstance(items, list):
        raise InputError(f"steps: expected a list, found {quoted(items)}")
    steps = []
    for index, item in enumerate(items):
        with error_context(f"steps[{index}]"):
            steps.append(_step(record(item, ("kind", *_TIMES), None)))
    return steps


def _step(item: dict[str, Any]) -> Step:
    kinds = [kind.value for kind in StepKind]
    if item["kind"] not in kinds:
        raise InputError(f"kind: unknown {quoted(item['kind'])}; {suggestion(str(item['kind']), kinds)}")
    values: dict[str, Any] = {}
    for key, convert in _CONVERTERS.items():
        if item.get(key) is not None:
            with error_context(key):
                values[key] = convert(item[key])
    step = Step(StepKind(item["kind"]), **values)
    if (step.kind is StepKind.VISIT) != (step.visit is not None):
        raise InputError("a step names a visit if, and only if, its kind is `visit`")
    if step.end < step.start:
        raise InputError("it ends before it starts")
    return step
