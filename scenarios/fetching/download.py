"""From a wish to a tidy table, by way of the cache."""

from collections.abc import Callable

from scenarios.fetching.cache import Cache
from scenarios.fetching.energinet import Energinet
from scenarios.fetching.entsoe import Entsoe
from scenarios.fetching.source import Piece, Source, Wish
from scenarios.fetching.web import Tell
from scenarios.reading.data_files import DataFile
from scenarios.reading.data_set import DataSet
from scenarios.reading.options import ReadOptions
from scenarios.reading.tidy import Tidy, tidy
from simulator.common.errors import InputError, suggest

_SOURCES: dict[str, Callable[[Wish, str | None, Tell], Source]] = {
    "energinet": Energinet,
    "entsoe": Entsoe,
}


def download(
    name: str, wish: Wish, cache: Cache, url: str | None, tell: Tell
) -> tuple[DataSet, Tidy]:
    """The table has all the days that were asked for, so that what is missing shows as gaps."""
    if (key := name.lower().replace("-", "")) not in _SOURCES:
        raise InputError(f"'{name}' is not a source. {suggest(name, _SOURCES)}")
    source = _SOURCES[key](wish, url, tell)
    files = [file for piece in source.pieces() if (file := _file(piece, source.url, cache, tell))]
    if not files:
        raise InputError(f"{name} has no data for these days. Check the days and the zone.")
    data = DataSet(files, has_all_sources=source.has_all_sources)
    start, stop = (day.tz_localize(source.timezone) for day in (wish.start, wish.stop))
    return data, tidy(data).over(start, stop)


def _file(piece: Piece, url: str, cache: Cache, tell: Tell) -> DataFile | None:
    def read(content: bytes) -> DataFile | None:
        return DataFile(piece.name, content, ReadOptions()) if content else None

    if kept := cache.find(url, piece):
        file = read(kept.content)
        # Final imbalance prices may replace intermediate ones months later.
        if kept.is_fresh or (file and not any(column.is_provisional for column in file.columns)):
            tell(f"{piece.name}: {'cached' if file else 'no data'}")
            return file
    content = piece.get()
    file = read(content)  # first, so that an error page is never cached
    cache.keep(url, piece, content)
    tell(f"{piece.name}: {'downloaded' if file else 'no data'}")
    return file
