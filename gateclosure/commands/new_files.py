"""Output files and folders that replace nothing unasked."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import TypeVar

Folder = TypeVar("Folder")


def output_folder(
    claim: Callable[[Path], Folder],
    name: str,
    out: Path | None,
    overwrite: bool,
    *,
    resumes: bool = False,
) -> Folder:
    """`out`, or else the first of `runs/NAME`, `runs/NAME-2` and so on that can be had.

    Only a command that `resumes` tries those that exist.
    """
    from simulator.common.errors import FolderTakenError

    if out or overwrite:
        return claim(out or next(_default_folders(name)))
    for path in _default_folders(name):
        try:
            if resumes or not path.exists():
                return claim(path)
        except FolderTakenError:
            continue
    raise AssertionError("the default folders never run out")


def _default_folders(name: str) -> Iterator[Path]:
    return (Path("runs", name if number == 1 else f"{name}-{number}") for number in count(1))


def write_new(path: Path, content: bytes, overwrite: bool | None = None) -> None:
    """`overwrite` is None for a command without that flag, which always needs a new name."""
    from simulator.common.errors import InputError
    from simulator.folders.whole_files import write_whole

    mend = "Choose another name with --out" + ", or give --overwrite" * (overwrite is False)
    try:
        if path.exists() and not (path.is_file() and _may_replace(path, content, overwrite)):
            raise InputError(f"{path}: File exists. {mend}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another place with --out.") from error


def _may_replace(path: Path, content: bytes, overwrite: bool | None) -> bool:
    """Nothing is lost with an empty file, or with one that holds the same."""
    if overwrite is None:
        return False
    size = path.stat().st_size
    return overwrite or not size or (size == len(content) and path.read_bytes() == content)
