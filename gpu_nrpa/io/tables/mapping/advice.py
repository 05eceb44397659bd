"""A mapping's doubts as messages. Each piece of advice is a --column that can be pasted."""

from ....errors import quoted
from .choices import BLANK, REMARK, Change, Choice, Correction, SheetMapping, TableMapping
from .flags import flag_text
from .names import parse_name


class Advice:
    def __init__(self, mapping: TableMapping) -> None:
        self.sheets = list(mapping.sheets.values())

    def flags(self, correction: Correction) -> str:
        texts = [flag_text(change, self._is_qualified(change, correction)) for change in correction]
        return " ".join(dict.fromkeys(texts))

    def _is_qualified(self, change: Change, correction: Correction) -> bool:
        """A flag must not change a column with the same header in another table."""
        for sheet in [sheet for sheet in self.sheets if sheet.kind != change.role]:
            other = sheet.columns.get(change.header)
            if other is None or change.word is not None:
                continue
            stays = other.text == change.value and not other.is_doubtful
            is_meant = change._replace(role=sheet.kind) in correction
            if not (stays or is_meant) and parse_name(sheet.kind, change.value)[0]:
                return True
        return False

    def remedy(self, choice: Choice, change: Change | None) -> str:
        """`change` would confirm the choice."""
        if choice.is_settled:
            verb = "correct it there, or remove the ?" if choice.value else "replace the ? there"
            return f"{choice.reason} leaves this open; {verb}"
        parts = [choice.reason]
        if choice.alternatives:
            parts.append(
                ("to change that, use " if choice.value else "use ")
                + ", or ".join(map(self.flags, choice.alternatives))
            )
        if change and choice.value:
            parts.append(f"{'or ' * bool(choice.alternatives)}confirm the guess with {self.flags((change,))}")
        return "; ".join(parts)

    def of_column(self, table: str, sheet: SheetMapping, header: str) -> str:
        choice = sheet.columns[header]
        remedy = self.remedy(choice, Change(sheet.kind, header, choice.text))
        if choice.value is None:
            return f"{table}: unknown column {quoted(header)}; {remedy}"
        if choice.value != REMARK:
            return f"{table}: {quoted(header)} is read as {choice.text}, but {remedy}"
        names = (
            "" if choice.alternatives or choice.is_settled else "; `gpu-nrpa columns` lists what it may be"
        )
        return f"{table}: the column {quoted(header)} is not used: {remedy}{names}"

    def of_word(self, sheet: SheetMapping, header: str, word: str, choice: Choice) -> str:
        remedy = self.remedy(choice, Change(sheet.kind, header, choice.text, word))
        named = "a blank" if word == BLANK else quoted(word)
        if choice.value is None:
            return f"{header}: {named} has no meaning: {remedy}"
        return f"{header}: {named} is read as {choice.value}, but {remedy}"

    def of_setting(self, key: str, choice: Choice) -> str:
        remedy = self.remedy(choice, None)
        return f"{key}: {remedy}" if choice.is_settled else remedy
