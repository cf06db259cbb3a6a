"""The record of the files that gateclosure wrote into a folder, and changes to them as one step.

A change starts as drafts beside the files. Saving its plan makes it binding: from then on, whoever
next opens the folder completes it. So a process that is killed leaves the old files or the new.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from hashlib import file_digest, sha256
from itertools import count
from pathlib import Path
from typing import Any

from simulator.common.errors import InputWarning, WriteError

# Every file that keeps the books of a folder starts with this.
PREFIX = ".gateclosure-"
RECORD, PLAN = f"{PREFIX}files.jsonl", f"{PREFIX}plan.json"
# In place of a hash, for a file that is still growing.
GROWING = "growing"

# The new SHA-256 of each file, by its path in the folder. None deletes the file.
Change = Mapping[str, str | None]


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """The system's own message for a full disk names no file."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise WriteError(error.errno, reason, str(path)) from error


class WrittenFiles:
    """A folder's record. Only the holder of the folder's lock may change it.

    On disk it has a line for each change, so that an experiment of many runs only appends to it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.kind: str | None = None  # of the results, or None where there is no record
        self.hashes: dict[str, str] = {}
        for line in _json_lines(folder / RECORD):
            self.kind = line.get("kind", self.kind)
            self._note(line.get("files"))

    def is_untouched(self, name: str) -> bool:
        """Whether the file is there, and holds what we wrote."""
        path = self.folder / name
        if name not in self.hashes or not self._is_inside(name) or not path.is_file():
            return False
        return self.hashes[name] == GROWING or self.hashes[name] == file_sha256(path)

    def draft_path(self, name: str) -> Path:
        return self.folder / f"{PREFIX}{sha256(os.fsencode(name)).hexdigest()[:16]}.part"

    def write_draft(self, name: str, content: bytes) -> None:
        with writing(self.folder / name):
            self._new_draft(name).write_bytes(content)

    def save(self) -> None:
        self._replace(RECORD, {"kind": self.kind, "files": self.hashes})

    def append(self, change: Change) -> None:
        self._note(change)
        with writing(self.folder / RECORD), (self.folder / RECORD).open("ab") as record:
            # A line of its own, even after one that a full disk cut short.
            record.write(b"\n" + json.dumps({"files": change}).encode())

    def apply(self, change: Change) -> None:
        self._replace(PLAN, {"files": change})
        self._move_files(change)
        self.append(change)
        (self.folder / PLAN).unlink()

    def complete_plan(self) -> None:
        """That of a process which was killed in `apply`, if there is one."""
        if not os.path.lexists(self.folder / PLAN):
            return
        for plan in _json_lines(self.folder / PLAN):
            # The folder may come from a stranger.
            change = {n: new for n, new in _checked(plan.get("files")) if self._is_inside(n)}
            self._move_files(change)
            self._note(change)
        self.save()
        (self.folder / PLAN).unlink()

    def _move_files(self, change: Change) -> None:
        """It can be repeated from any point."""
        for name, new_hash in change.items():
            path, draft = self.folder / name, self.draft_path(name)
            with writing(path):
                if new_hash is None:
                    self._delete(name)
                elif draft.is_file():
                    if path.exists() and not self.is_untouched(name):
                        _set_aside(path)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    draft.replace(path)

    def _delete(self, name: str) -> None:
        """A file that someone has changed is theirs."""
        if not self.is_untouched(name):
            return
        (self.folder / name).unlink()
        for parent in (self.folder / p for p in Path(name).parents[:-1]):
            if parent.is_symlink() or any(parent.iterdir()):
                return
            parent.rmdir()

    def _replace(self, name: str, content: Mapping[str, Any]) -> None:
        with writing(self.folder / name):
            self._new_draft(name).write_text(json.dumps(content), encoding="ascii")
            self.draft_path(name).replace(self.folder / name)

    def _new_draft(self, name: str) -> Path:
        self.draft_path(name).unlink(missing_ok=True)  # it could be a link to another file
        return self.draft_path(name)

    def _note(self, change: object) -> None:
        for name, new_hash in _checked(change):
            if new_hash is None:
                self.hashes.pop(name, None)
            else:
                self.hashes[name] = new_hash

    def _is_inside(self, name: str) -> bool:
        place = (self.folder / name).parent.resolve()
        return ".." not in Path(name).parts and place.is_relative_to(self.folder.resolve())


def discard_drafts(folder: Path) -> None:
    """Unless a plan still needs them."""
    if not (folder / PLAN).exists():
        for draft in folder.glob(f"{PREFIX}*.part"):
            draft.unlink(missing_ok=True)


def _json_lines(path: Path) -> Iterator[dict[str, Any]]:
    """Those that are whole."""
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            entry = json.loads(line)
        except ValueError:
            continue
        if isinstance(entry, dict):
            yield entry


def _checked(change: object) -> Iterator[tuple[str, str | None]]:
    for name, new_hash in change.items() if isinstance(change, Mapping) else ():
        if name and "\0" not in name and isinstance(new_hash, str | None):
            yield name, new_hash


def _set_aside(path: Path) -> None:
    names = (f"{path.name}.bak{number if number > 1 else ''}" for number in count(1))
    backup = next(free for free in map(path.with_name, names) if not os.path.lexists(free))
    path.rename(backup)
    message = f"{path} had changed since it was written. It is kept as {backup.name}."
    warnings.warn(message, InputWarning, stacklevel=2)
