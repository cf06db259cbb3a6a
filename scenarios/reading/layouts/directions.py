"""A column that gives the direction of each row's volume, which becomes the volume's sign."""

import re
from collections.abc import Sequence

import numpy as np

from scenarios.reading.layouts.roles import Roles
from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.cells import as_text
from scenarios.reading.notation.numbers import is_missing, is_number
from scenarios.reading.table import Table
from simulator.common.arrays import Array

# The words for plus, and those for minus. Injection, sales and a surplus are positive.
_BALANCE = (
    "surplus|excess|long|überschuss|überdeckt|overskud+|overschot",
    "deficit|shortage|short|defizit|unterdeckt|underskud+|tekort",
)
_REGULATION = (
    r"up(ward)?|pos(itive?)?|\+|op+|upp|hausse|subir",
    "down(ward)?|neg(ative?)?|-|ned|af|baisse|bajar",
)
_FLOW = (
    r"export|sell|sale|discharg\w+|injection|production|generation|einspeisung|a01|\+?1",
    r"import|buy|purchase|charg\w+|offtake|withdrawal|consumption|bezug|a02|-1",
)
_NEITHER = "(in )?balanced?|neutral|zero|a03|0"
_SIDE = re.compile("situation|side|position|balanc|regul|type|state", re.I)
_OF_BALANCING = re.compile("balanc|regul|activat|saldo|[am]frr")
_VOLUME = re.compile(
    r"((net|volume?|quantity|amount|value|energy|power|flow|menge|leistung)|[kmg]wh?)+"
)
_HAS_NO_DIRECTION = re.compile("load|demand|wind|solar|forecast|capacity|total(?!.*imbalance)|abs")


def _sign(text: str, vocabulary: Sequence[tuple[str, str]]) -> float | None:
    text = re.sub(r"(?i)^system |[ _-]?regulation$", "", text)
    for plus, minus in vocabulary:
        if match := re.fullmatch(f"(?P<plus>{plus})|{minus}", text, re.I):
            return 1 if match["plus"] else -1
    return 1 if re.fullmatch(_NEITHER, text, re.I) else None


class Direction:
    """A column that may say whether each row's volume is up or down.

    `signs` are by cell, and empty if the column is no direction.
    """

    def __init__(self, table: Table, column: str) -> None:
        self._table, self.column = table, column
        cells = table.sample(column)
        vocabulary = [_BALANCE, _REGULATION, *[_FLOW] * header.names_a_direction(column)]
        # A dash is a minus beside a plus, and otherwise a missing value.
        cells = [cell for cell in cells if not is_missing(cell) or (cell == "-" and "+" in cells)]
        signs = {cell: _sign(cell, vocabulary) for cell in cells}
        known = {cell: sign for cell, sign in signs.items() if sign is not None}
        # A stray word among them is refused with its row, and does not undo the others' signs.
        is_direction = len(known) == len(signs) or (
            -1 in known.values() and len(signs) <= 2 * len(known)
        )
        self.signs = known if is_direction else {}
        # One direction throughout names a series, such as a meter's imports. A balance has two.
        self.is_sign = len(self.signs) > 1 or any(_sign(cell, [_BALANCE]) for cell in self.signs)

    def volumes(self, headers: Sequence[str]) -> list[str]:
        """Those of the columns that it plainly belongs to, and that have no sign of their own."""
        open_to_it = [
            name
            for name in headers
            if not (
                header.names_a_price(name) or header.counts_periods(name) or name == self.column
            )
            and not _HAS_NO_DIRECTION.search(header.squeezed(name))
            and not any(_sign(word, [_BALANCE, _REGULATION]) for word in header.words(name))
        ]
        found = [name for name in open_to_it if _OF_BALANCING.search(name.lower())]
        found = [name for name in found if "balanc" in name.lower()] or found
        # Under a header such as 'trend', the same words say nothing of a volume.
        if not found and (header.names_a_direction(self.column) or _SIDE.search(self.column)):
            found = [name for name in open_to_it if _VOLUME.fullmatch(header.squeezed(name))]
            found = found or open_to_it * (
                len(open_to_it) == 1 and header.names_a_direction(self.column)
            )
        return [
            name
            for name in found
            if not any(
                is_number(c) and as_text(c)[0] in "-\N{MINUS SIGN}" for c in self._table.cells(name)
            )
        ]

    def signed(self, values: Array) -> Array:
        signs = np.array([self.signs.get(text, np.nan) for text in self._table.text(self.column)])
        for row in np.flatnonzero(np.isnan(signs) & (values > 0))[:1].tolist():
            self._table.refuse(
                row, self.column, "is no direction, and its row has a volume. Correct it."
            )
        return np.where(signs < 0, -values, values)

    def warnings(self, volume: str) -> list[str]:
        negative = " or ".join(f"'{cell}'" for cell, sign in self.signs.items() if sign < 0)
        message = f"{self._table.origin}: {volume} was made negative where {self.column} is"
        return [f"{message} {negative}."] if negative else []


def signed_volumes(table: Table, roles: Roles) -> dict[str, Direction]:
    """The columns of values that get a sign, each with its direction."""
    numeric = [name for name in roles.values if header.squeezed(name) in ("direction", "sign")]
    directions = [Direction(table, name) for name in roles.texts + numeric if roles.is_open]
    return {
        volume: direction
        for direction in reversed(directions)  # so that the first counts
        if direction.is_sign
        for volume in direction.volumes(roles.values)
    }
