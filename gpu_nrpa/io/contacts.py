"""The address and the phone numbers among a visit's own texts."""

import re
from collections.abc import Mapping
from functools import lru_cache

from .tables.guess.headers import address_part, whose_address

_PHONE_LABEL = re.compile(
    r"phone|t[eé]l[eé]f|\bt[eé]l\b|mobil|m[oó]vil|cell|portable|handy|contact", re.IGNORECASE
)
_PHONE_NUMBER = re.compile(r"\+?(?:[\s().\-/]*[0-9]){6,15}")


@lru_cache(maxsize=1024)
def _address_rank(label: str) -> int | None:
    return whose_address(label) if address_part("visits", label) else None


def _address_labels(texts: Mapping[str, str]) -> list[str]:
    """Of a site's address and a customer's, those of the site's, and any part that names neither."""
    ranks = {label: rank for label in texts if (rank := _address_rank(label)) is not None}
    most = max(0, min(ranks.values(), default=0))
    return [label for label, rank in ranks.items() if rank <= most]


def address_in(texts: Mapping[str, str]) -> str:
    return ", ".join(texts[label] for label in _address_labels(texts))


def split(texts: Mapping[str, str]) -> tuple[str, dict[str, str], dict[str, str]]:
    """The address, the phone numbers, and the other texts."""
    phones = {label: text for label, text in texts.items() if phone_link(label, text)}
    shown = {*_address_labels(texts), *phones}
    return address_in(texts), phones, {label: text for label, text in texts.items() if label not in shown}


def phone_link(label: str, text: str) -> str | None:
    """Only digits go into the link, whatever the remark holds."""
    is_number = _PHONE_NUMBER.fullmatch(text) and (_PHONE_LABEL.search(label) or text.startswith("+"))
    # In +44 (0)20, the zero is not dialled.
    dialled = text.replace("(0)", "") if text.startswith("+") else text
    return "tel:" + re.sub(r"[^+0-9]", "", dialled) if is_number else None
