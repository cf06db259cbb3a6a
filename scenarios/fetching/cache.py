"""Answers that were downloaded before."""

import os
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from scenarios.fetching.source import Piece
from simulator.folders.whole_files import write_whole

# Publishers still add to recent days, and correct them.
_SETTLES_AFTER = pd.Timedelta(days=14)
_KEEP_UNSETTLED = pd.Timedelta(hours=1)


class Kept(NamedTuple):
    """An earlier answer. An old one is only good if the publisher marks it as final."""

    content: bytes
    is_fresh: bool


class Cache:
    """A folder with a file for each piece that was asked for."""

    def __init__(self, folder: Path | None, refresh: bool) -> None:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self._folder, self._refresh = folder or home / "gateclosure", refresh

    def find(self, url: str, piece: Piece) -> Kept | None:
        if self._refresh or not (path := self._path(url, piece)).is_file():
            return None
        saved = pd.Timestamp(path.stat().st_mtime, unit="s")
        age = pd.Timestamp.now("UTC").tz_localize(None) - saved
        is_settled = saved > piece.stop + _SETTLES_AFTER and path.stat().st_size
        is_fresh = age < _KEEP_UNSETTLED
        return Kept(path.read_bytes(), is_fresh) if is_settled or is_fresh else None

    def keep(self, url: str, piece: Piece, content: bytes) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        write_whole(self._path(url, piece), content)

    def _path(self, url: str, piece: Piece) -> Path:
        return self._folder / sha256(f"{url} {piece.name}".encode()).hexdigest()[:32]
