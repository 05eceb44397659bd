"""The words of the columns of statuses."""

from ....model.constants import CANCELLED, DONE
from ..mapping.choices import Choice
from ..mapping.schema import OFF, OPEN
from ..vocabulary import key_of
from .draft import Draft


def guess_statuses(draft: Draft) -> None:
    closing = (CANCELLED, DONE) if draft.role == "visits" else (OFF,)
    for column in draft.named("status"):
        for word in draft.distinct(column):
            # In `Open - Completed`, the last part is the more exact.
            if status := key_of("statuses", word) or key_of("statuses", word.rpartition(" - ")[2]):
                draft.add_word(column, word, Choice(status))
            else:
                draft.add_word(
                    column, word, Choice(OPEN, "we do not know that status", is_doubtful=True), *closing
                )
