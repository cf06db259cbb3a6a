"""What people type, and why it may be refused."""

import re
import unicodedata

from simulator.common.formatting import number

LONGEST_NAME = 24
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MOST_ACCENTS = 3


class RefusalError(Exception):
    """Its message tells the person why, and what to do instead."""


def read_number(text: str, lowest: float, highest: float, unit: str = "") -> float:
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(plain) or _THOUSANDS.fullmatch(plain):
        raise RefusalError("Write a number, like 12.5.")
    if not lowest <= (value := float(plain.replace(",", "."))) <= highest:
        span = f"{number(lowest)} to {number(highest)}" if lowest < highest else number(lowest)
        raise RefusalError(f"Give {span} {unit}".rstrip() + ".")
    return value


def read_whole(text: str, lowest: int, highest: int, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()) or not lowest <= int(text) <= highest:
        raise RefusalError(f"{what}: give a whole number from {lowest} to {highest}.")
    return int(text)


def read_name(text: str) -> str:
    """Without what could not be seen, or would turn the text around it."""
    letters = (
        own for own in unicodedata.normalize("NFC", text) if own.isprintable() or own.isspace()
    )
    shown = " ".join("".join(letters).split())
    marks = "".join("m" if unicodedata.combining(letter) else " " for letter in shown)
    if not any(map(str.isalnum, shown)) or "m" * (_MOST_ACCENTS + 1) in marks:
        raise RefusalError("Give a name with a letter or a digit in it.")
    if len(shown) > LONGEST_NAME:
        raise RefusalError(f"That name has {len(shown)} letters. Keep to {LONGEST_NAME}.")
    return shown
