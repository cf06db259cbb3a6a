"""Classes and DataFrames that a program gives in place of files.

A table of keys holds the objects themselves. A checked scenario and a run folder hold only text:
`<python>:Class` for a class, and `<DataFrame 1>` for a frame. `Objects` leads back from that text.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import count
from typing import Any

from scenarios.config.class_digest import ClassDigest
from scenarios.reading.formats.frames import Frame
from scenarios.reading.formats.text_files import reading_from
from scenarios.reading.limits import MB

# A table or a list, and a key or an index in it.
Place = tuple[Any, Any]

_CLASS_NAME = re.compile(r"<python( \d+)?>:.*")
_FRAME_NAME = re.compile(r"<DataFrame \d+>")
_MOST_REMEMBERED, _MOST_REMEMBERED_BYTES = 1000, 256 * MB

_at_hand: ContextVar[Mapping[str, type | Frame]] = ContextVar("at_hand")
_remembered: dict[str, type | Frame] = {}  # by SHA-256, with the latest last


@dataclass(frozen=True)
class Objects:
    """The classes and frames of one scenario, by the text that stands for each."""

    by_name: dict[str, type | Frame] = field(default_factory=dict)

    @classmethod
    def taken_from(cls, places: Iterable[Place]) -> "Objects":
        """Leave a name in each of these places that holds an object."""
        objects, frames = cls(), count(1)
        for holder, key in list(places):
            if isinstance(given := holder[key], Frame):
                holder[key] = objects._named(given, [f"<DataFrame {next(frames)}>"])
            elif isinstance(given, type):
                marks = ("<python>" if n == 1 else f"<python {n}>" for n in count(1))
                holder[key] = objects._named(given, (f"{m}:{given.__name__}" for m in marks))
        return objects

    def put_back(self, places: Iterable[Place]) -> None:
        for holder, key in places:
            holder[key] = self.by_name.get(holder[key], holder[key])

    @contextmanager
    def at_hand(self) -> Iterator[None]:
        """Within this, `find_class` and the readers of files know the objects by their names."""
        frames = {name: f.parquet for name, f in self.by_name.items() if isinstance(f, Frame)}
        token = _at_hand.set(self.by_name)
        try:
            with reading_from(frames):
                yield
        finally:
            _at_hand.reset(token)

    def remember(self) -> dict[str, str]:
        """Give the SHA-256 of each as it is now, by which a replay in this process finds it."""
        digests = {name: digest_of(given) for name, given in self.by_name.items()}
        for name, digest in digests.items():
            _remembered.pop(digest, None)
            _remembered[digest] = self.by_name[name]
        while len(_remembered) > _MOST_REMEMBERED or _remembered_bytes() > _MOST_REMEMBERED_BYTES:
            del _remembered[next(iter(_remembered))]
        return digests

    def _named(self, given: type | Frame, choices: Iterable[str]) -> str:
        known = (name for name, other in self.by_name.items() if other == given)
        name = next(known, None) or next(name for name in choices if name not in self.by_name)
        self.by_name[name] = given
        return name


def names_a_class(name: str) -> bool:
    return _CLASS_NAME.fullmatch(name) is not None


def names_a_frame(name: str) -> bool:
    return _FRAME_NAME.fullmatch(name) is not None


def object_at_hand(name: str) -> type | Frame | None:
    return _at_hand.get({}).get(name)


def remembered(digest: str | None) -> type | Frame | None:
    """Only what this process was given. A run folder can name an object, and never bring one."""
    return _remembered.get(digest or "")


def digest_of(given: type | Frame) -> str:
    if isinstance(given, Frame):
        return sha256(given.parquet).hexdigest()
    return ClassDigest(given).sha256


def _remembered_bytes() -> int:
    return sum(len(given.parquet) for given in _remembered.values() if isinstance(given, Frame))
