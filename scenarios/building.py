"""From a checked scenario to a model that is ready for its first gate."""

import platform
from collections.abc import Callable, Iterator
from hashlib import sha256
from importlib.metadata import version
from math import inf
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.casting import add_agents, give_strategies
from scenarios.config.classes import class_names
from scenarios.config.idle_keys import idle_keys
from scenarios.config.loading import blaming, naming_rows
from scenarios.config.plugins import own_file
from scenarios.config.schema import Scenario
from scenarios.lines import ListedLine, join_directions, reconciled
from scenarios.meshes import as_cleared, given_domains, network
from scenarios.plausibility import check_origins, check_shiftable_load
from scenarios.reading.data_set import DataSet
from scenarios.reading.formats.text_files import read_bytes
from scenarios.series.generator import Generator
from scenarios.series.series_table import SeriesTable
from simulator.agent import Participant
from simulator.common.arrays import Array
from simulator.common.errors import InputError
from simulator.folders.output_folder import OutputFolder
from simulator.forecasts.series import HISTORY_DAYS
from simulator.inputs import Feeds
from simulator.markets.reserve_capacity.fcr_afrr import AUTOMATIC_PRODUCTS
from simulator.markets.stored import description
from simulator.model import MarketModel
from simulator.physics.distribution import Transformer
from simulator.physics.transmission import Grid, Line
from simulator.results.run_writer import Extras, RunWriter, claim_for_run
from simulator.rulebook import GivenPrices, ReserveNeed
from simulator.time.clock import Clock
from simulator.time.gate_times import MOST_DAYS_AHEAD

_PACKAGES = ("gateclosure", "mesa", "numpy", "pandas", "scipy", "highspy", "networkx", "pyarrow")


def build(
    scenario: Scenario,
    seed: int | None = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> MarketModel:
    """Make the Mesa model of a scenario. Each `step()` closes one gate.

    Results go to the folder `out`, or else to a temporary one. All input is checked before
    anything is written. The model holds the folder until its run ends.
    """
    path = None if out is None else Path(out)
    return build_in(lambda: claim_for_run(path, overwrite), scenario, seed, extras={})


def build_in(
    folder: Callable[[], OutputFolder], scenario: Scenario, seed: int | None, extras: Extras
) -> MarketModel:
    """It asks for the folder once all input has been checked."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a scenario from gateclosure.load(), not {scenario!r}")
    if seed is not None:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed: {seed!r} will not do; give a whole number, 0 or more.")
        scenario = scenario.model_copy(update={"seed": int(seed)})
    objects, written = scenario._objects, scenario
    hashes = objects.remember()  # before a class of the user's can change anything
    with objects.at_hand():
        files = [*map(Path, scenario.data.files)]
        data = DataSet.read(files, scenario.data, scenario.data.replacing)

    with blaming(scenario.origin), naming_rows(scenario._rows), objects.at_hand():
        scenario = as_cleared(scenario)
        clock = Clock(
            scenario.start,
            scenario.end,
            scenario.timezone,
            scenario.step_minutes,
            scenario.gate_timezone,
            scenario.balancing.resolution_minutes,
        )
        history_days = max(HISTORY_DAYS, scenario.forecasts.quantile_days + MOST_DAYS_AHEAD + 1)
        generator = Generator(scenario.generator, clock, scenario.seed, history_days)
        table = SeriesTable(generator, data, scenario.data, clock, history_days)
        rulebook = scenario.markets.rulebook(
            clock, scenario.balancing, scenario.forecasts, scenario.learning
        )
        model = MarketModel(rulebook, table, scenario.seed)
        add_agents(model, scenario, table.notify)
        grid = _grid(scenario, table, model)
        transformers = list(_transformers(scenario, model.feeds))
        given_prices = dict(_given_prices(scenario, model.feeds))
        reserve_needs = list(_reserve_needs(scenario, model.feeds))
        table.check_scales()
        for notice in idle_keys(written):
            table.notify(notice)
        check_origins(table, data)
        check_shiftable_load(model, table)
        model.open_books(grid, transformers, given_prices, scenario.retailers(), reserve_needs)
        give_strategies(model, scenario, table.notify)

    manifest = _manifest(written, table, data, hashes)
    manifest["market_names"] = [market.name for market in model.markets]
    if own := {m.name: description(m) for m in model.markets if m.name in scenario.markets.own}:
        manifest["own_markets"] = own
    writer = RunWriter(folder(), manifest, extras)
    try:
        model.open_gates(writer)
    except BaseException as error:
        writer.abandon(str(error) or type(error).__name__)
        raise
    return model


def input_files(scenario: Scenario) -> list[str]:
    """Its data files, and then those of its domain and of the user's own classes."""
    tables = {"agents", "markets", "tso", "zones"}
    names = class_names(scenario.model_dump(include=tables, warnings=False))
    others = scenario.grid.domain, *(own_file(holder[key]) for holder, key in names)
    return [*scenario.data.files, *filter(None, others)]


def _if_given_mw(feeds: Feeds, quantity: float | str | None, key: str) -> Array | None:
    return None if quantity is None else feeds.non_negative(quantity, key).values


def _grid(scenario: Scenario, table: SeriesTable, model: MarketModel) -> Grid:
    links = _lines(scenario, table, model.clock)
    if scenario.grid.domain:
        return given_domains(scenario, links, model.clock, table.notify)
    if scenario.has_mesh:
        parties = (agent for agent in model.agents if isinstance(agent, Participant))
        return network(scenario, links, model.feeds, parties)
    return Grid(list(scenario.zones), links, scenario.synchronous_areas())


def _lines(scenario: Scenario, table: SeriesTable, clock: Clock) -> list[Line]:
    listed = list(_listed_lines(scenario, table))
    lines = join_directions(listed)
    if auction := scenario.markets.running().day_ahead:
        periods = clock.periods_in(auction.product_minutes)
        return [reconciled(line, periods, table.notify) for line in lines]
    for line in listed:
        limits_mw = line.capacity_mw, line.reverse_capacity_mw
        if any(mw is not None and mw.min() < 0 for mw in limits_mw):
            raise InputError(
                f"{line.place}: a negative limit forces a flow, which the day-ahead auction "
                "schedules. Add [markets.day_ahead], or give limits that are 0 or more."
            )
    return lines


def _listed_lines(scenario: Scenario, table: SeriesTable) -> Iterator[ListedLine]:
    for index, line in enumerate(scenario.lines):
        if line.reactance or line.capacity_mw is None:  # it is part of a mesh
            continue
        key, reverse_mw = f"lines.{index}", None
        capacity_mw = table.series(line.capacity_mw, f"{key}.capacity_mw").values
        if line.reverse_capacity_mw is not None:
            reverse_mw = table.series(line.reverse_capacity_mw, f"{key}.reverse_capacity_mw").values
        ramp_mw = line.ramp_mw_per_minute or inf
        yield ListedLine(key, line.source, line.target, capacity_mw, reverse_mw, ramp_mw)


def _transformers(scenario: Scenario, feeds: Feeds) -> Iterator[Transformer]:
    for name, settings in scenario.transformers.items():
        key = f"transformers.{name}"
        up_mw = feeds.non_negative(settings.capacity_mw, f"{key}.capacity_mw").values
        down_mw = _if_given_mw(feeds, settings.load_capacity_mw, f"{key}.load_capacity_mw")
        parties = sorted(party for party, a in scenario.agents.items() if a.transformer == name)
        limits_mw = up_mw, up_mw if down_mw is None else down_mw
        yield Transformer(name, settings.operator, *limits_mw, parties, settings.parent)


def _reserve_needs(scenario: Scenario, feeds: Feeds) -> Iterator[ReserveNeed]:
    for name, zone in scenario.zones.items():
        up_mw = _if_given_mw(feeds, zone.reserve_up_mw, f"zones.{name}.reserve_up_mw")
        down_mw = _if_given_mw(feeds, zone.reserve_down_mw, f"zones.{name}.reserve_down_mw")
        keys = [f"{product.name}_mw" for product in AUTOMATIC_PRODUCTS]
        automatic_mw = [_if_given_mw(feeds, getattr(zone, k), f"zones.{name}.{k}") for k in keys]
        yield ReserveNeed((up_mw, down_mw), zone.initial_reserve_mw, automatic_mw)


def _given_prices(scenario: Scenario, feeds: Feeds) -> Iterator[tuple[int, GivenPrices]]:
    for index, (name, zone) in enumerate(scenario.zones.items()):
        prices: dict[str, Array] = {}
        for key, quantity in zone.given_prices.items():
            series = feeds.source.series(quantity, f"zones.{name}.{key}")
            feeds.foresight.note_outcome(quantity, series, f"zones.{name}.{key}")
            prices[key] = series.values
        if (day_ahead := prices.get("day_ahead_eur_mwh")) is not None:
            intraday = prices.get("intraday_eur_mwh", day_ahead)
            regulating = prices.get("imbalance_eur_mwh", day_ahead)
            movement = zone.intraday_news_share, zone.intraday_impact_eur_mwh_per_mw
            yield index, GivenPrices(day_ahead, intraday, regulating, *movement)


def _manifest(
    scenario: Scenario, table: SeriesTable, data: DataSet, object_hashes: dict[str, str]
) -> dict[str, Any]:
    # Pydantic would warn of a user's default such as `float | str = 40`, and still write it.
    resolved = scenario.model_dump(mode="json", by_alias=True, exclude_none=True, warnings=False)
    hashes = {file.origin: file.sha256 for file in data.files} | object_hashes
    for file in input_files(scenario)[len(data.files) :]:
        hashes[file] = sha256(read_bytes(Path(file))).hexdigest()
    return {
        "name": Path(scenario.origin).stem,
        "seed": scenario.seed,
        "scenario": resolved,
        "input_sha256": hashes,
        "columns": table.origins,
        "filled": table.filled,
        "notices": table.notices,
        "versions": {"python": platform.python_version(), **{p: version(p) for p in _PACKAGES}},
    }
