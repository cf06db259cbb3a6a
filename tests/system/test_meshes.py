"""Runs on meshed grids."""

import numpy as np
import pytest
from helpers import EMPTY, close, of, producer, retailer
from meshed_cases import branch, random_mesh, three_buses

import gateclosure as gc
from simulator.capacities import Capacities
from simulator.common.errors import AuditError

TWO_ZONES = {"one": "north", "two": "south", "three": "south"}
DOMAIN = "name,period,ram_mw,ptdf_one,ptdf_two,ptdf_three\none-two,,126,0.4,-0.2,0\n"


def first(table, index, column):
    return table.groupby(index, sort=False)[column].first().to_dict()


def with_domain(path, text, overrides=None):
    path.write_text(text)
    borders = [{"from": "one", "to": "two"}, {"from": "two", "to": "three"}]
    return three_buses({"grid.domain": str(path), "lines": borders, **(overrides or {})})


@pytest.mark.parametrize("way", ["a zone for each bus", "nodal", "from a file"])
def test_three_buses_get_the_textbooks_prices(way, tmp_path):
    scenario = (
        three_buses({"grid.day_ahead": "nodal"}, TWO_ZONES) if way == "nodal" else three_buses()
    )
    run = gc.run(with_domain(tmp_path / "domain.csv", DOMAIN) if "file" in way else scenario)
    assert first(run.zones, "zone", "day_ahead_eur_mwh") == {"one": 7.5, "two": 11.25, "three": 10}
    assert first(run.elements, "element", "shadow_price_eur_mwh") == {"one-two": 6.25}
    assert run.net_cash_eur()["tso"] == close(24 * 787.5)
    if "file" not in way:
        flows_mw = {"one-two": 126, "one-three": 159, "two-three": 66}
        assert first(run.branches, "branch", "flow_mw") == close(flows_mw)
        assert run.flows["flow_mw"][:3].tolist() == close([126, 159, 66])


def test_quarter_hours_give_the_same_shadow_price():
    run = gc.run(three_buses({"step_minutes": 15}))
    assert run.elements["shadow_price_eur_mwh"].tolist() == close([6.25] * 96)


def test_shift_keys_give_the_domain_of_two_zones():
    """The south's plants meet its 360 MW as 90 to 85, so bus two puts 125.14 MW into the mesh.

    That unloads one-two by 25.03 MW. An export of the north loads it by 0.4 + 0.2 * 90 / 175.
    """
    run = gc.run(three_buses(zone_of=TWO_ZONES))
    ram_mw = 126 + 0.2 * (360 * 90 / 175 - 60)
    assert first(run.elements, "element", "ram_mw") == close({"one-two": ram_mw})
    assert run.flows["day_ahead_mw"][0] == close(ram_mw / (0.4 + 0.2 * 90 / 175))
    # The market then runs D alone, and not by the keys, so the real flow is too high.
    export_mw = run.flows["day_ahead_mw"][0]
    assert first(run.branches, "branch", "flow_mw")["one-two"] == close(0.4 * export_mw + 0.2 * 60)


@pytest.mark.parametrize(
    ("keys", "export_mw"),
    [
        ({}, (126 - 12) / 0.4),
        ({"grid.reliability_margin": 0.1}, (0.9 * 126 - 12) / 0.4),
        ({"grid.reliability_margin": 0.5, "grid.min_margin": 0.7}, 0.7 * 126 / 0.4),
        ({"grid.n_minus_1": True}, 126),
    ],
)
def test_margins_and_outages_change_the_export_as_a_pencil_says(keys, export_mw):
    """With all of the south's keys on bus three, the load of bus two puts 12 MW on one-two."""
    on_three = {"buses.two.shift_key": 0, "buses.three.shift_key": 1, "agents.D.capacity_mw": 400}
    run = gc.run(three_buses(on_three | keys, TWO_ZONES))
    assert run.flows["day_ahead_mw"][0] == close(export_mw)


def test_extracted_capacities_share_the_margin_between_the_borders_that_load_it():
    """Three directions load one-two, by 0.6, 0.4 and 0.2. Each gets 126 / 3 of its margin."""
    wide = {"lines.1.capacity_mw": 1e4, "lines.2.capacity_mw": 1e4, "agents.D.capacity_mw": 400}
    run = gc.run(three_buses(wide | {"grid.day_ahead": "transfer_capacities"}))
    assert run.flows["day_ahead_mw"][:2].tolist() == close([42 / 0.6, 42 / 0.4])
    assert run.flows["reverse_transfer_capacity_mw"][2] == close(42 / 0.2)


@pytest.mark.parametrize(
    ("rule", "moved_mw"), [("domain", {"A": 2, "C": 4}), ("transfer_capacities", {"A": 0, "C": 6})]
)
def test_only_the_domain_lets_balancing_pair_two_bids(rule, moved_mw):
    """Bus three is 6 MW short, and one-two is full. 2 MW from bus one need 4 MW from bus two."""
    short = {"agents.load_three.actual_mw": 306, "agents.D.mfrr_limit_mw": 0}
    run = gc.run(three_buses(short | {"grid.after_day_ahead": rule}))
    assert {plant: of(run, plant)["mfrr_mwh"].iloc[0] for plant in moved_mw} == close(moved_mw)


RULES = [
    {},
    {"grid.day_ahead": "nodal"},
    {"grid.day_ahead": "nodal", "grid.n_minus_1": True, "step_minutes": 15},
    {"grid.day_ahead": "transfer_capacities", "grid.min_margin": 0.2},
    {"grid.after_day_ahead": "transfer_capacities", "grid.ignored_ptdf": 0.05},
    {"grid.after_day_ahead": "transfer_capacities", "balancing.resolution_minutes": 5},
    {"markets.preflex": {}, "markets.reserve_capacity": {}, "grid.min_margin": 0.7},
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(len(RULES)))
def test_any_mesh_passes_its_audit_and_a_nodal_one_overloads_nothing(seed):
    run = gc.run(random_mesh(seed, rules := RULES[seed]))
    flows = run.flows
    highest_mw, lowest_mw = flows["transfer_capacity_mw"], -flows["reverse_transfer_capacity_mw"]
    room_mw = np.minimum(highest_mw - flows["flow_mw"], flows["flow_mw"] - lowest_mw)
    assert len(run.elements) or room_mw.min() == close(0)
    if rules.get("grid.day_ahead") == "nodal":
        assert (run.branches["flow_mw"].abs() <= run.branches["capacity_mw"] + 1e-4).all()


def test_later_trades_find_their_way_where_day_ahead_flows_loop_over_a_link():
    keys = {"grid.after_day_ahead": "transfer_capacities", "grid.ignored_ptdf": 0.05}
    run = gc.run(random_mesh(81, keys))
    assert (run.flows["scheduled_mw"] - run.flows["day_ahead_mw"]).abs().max() > 0.5


def test_the_branches_flows_obey_kirchhoffs_two_laws():
    scenario = random_mesh(0)
    run, lines = gc.run(scenario), [line for line in scenario.lines if line.reactance]
    flow_mw = run.branches["day_ahead_mw"][: len(lines)].to_numpy()
    leaves = np.array(
        [[(ln.source == b) - (ln.target == b) for b in scenario.buses] for ln in lines]
    )
    sold_mw = first(run.positions, "agent", "day_ahead_mwh")
    by_bus_mw = [
        sum(sold_mw[n] for n, a in scenario.agents.items() if a.bus == b) for b in scenario.buses
    ]
    inner_mw, from_abroad_mw = run.flows["day_ahead_mw"][:2]
    over_links_mw = np.array([0, -inner_mw, from_abroad_mw, 0, inner_mw, 0])
    assert leaves.T @ flow_mw == close(by_bus_mw + over_links_mw)
    drops = flow_mw * [line.reactance for line in lines]
    assert leaves @ np.linalg.lstsq(leaves, drops, rcond=None)[0] == close(drops)


def test_the_audit_finds_an_element_beyond_its_margin(monkeypatch):
    opened = Capacities.opened

    def too_wide(capacities, period):
        flows = opened(capacities, period)
        flows.domain = flows.domain.with_ram(flows.domain.ram_mw + 1)
        return flows

    monkeypatch.setattr(Capacities, "opened", too_wide)
    with pytest.raises(AuditError, match="keep their margins day-ahead: one-two is off by 1 MW"):
        gc.run(three_buses())


def test_a_published_domain_is_matched_by_time_and_its_hubs_load_the_elements(tmp_path):
    """The cable's end loads the element by 0.5 more than NO2 does, so each MW of RAM carries 2."""
    rows = [f"2024-01-{14 + h // 24}T{h % 24:02}:00:00Z,south,{h},0.1,-0.4" for h in range(20, 50)]
    path = tmp_path / "jao.csv"
    path.write_text("\n".join(["dateTimeUtc,cnecName,ram,ptdf_NO2,ptdf_NO2_SK", *rows]))
    table = {
        "zones": {"NO2": {}, "DK1": {}},
        "grid": {"domain": str(path)},
        "lines": [{"from": "NO2", "to": "DK1", "capacity_mw": 500, "from_hub": "NO2_SK"}],
        "agents": {"hydro": producer(500, 20, "NO2"), "gas": producer(500, 70, "DK1")},
        "agents.city": retailer(400, 400, "DK1"),
        "markets": {"day_ahead": {}},
    }
    run = gc.run(gc.load(EMPTY, table))
    assert run.flows["day_ahead_mw"].tolist() == close(2 * np.arange(23, 47))
    assert str(path) in run.manifest["input_sha256"]
    with pytest.raises(gc.InputError, match=r"has no element for .*period 27 of the run"):
        gc.run(gc.load(EMPTY, table | {"end": "2024-01-16"}))


def test_a_fork_of_a_mesh_goes_on_as_its_original():
    model = gc.build(random_mesh(1))
    for _ in range(30):
        model.step()
    assert model.fork().finish().elements.equals(model.finish().elements)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lines.0.to": "south"}, "lines.0.to: there is no bus 'south'. Name one of its buses"),
        ({"lines.0.to": "one"}, "lines.0: it starts and ends in one"),
        ({"lines.0.capacity_mw": -5}, "lines.0.capacity_mw"),
        ({"lines.0.name": "x", "lines.1.name": "x"}, "lines.1.name: 'x' is taken"),
        ({"lines.0.ramp_mw_per_minute": 5}, "only a link has a ramp"),
        ({"lines.0.from_hub": "x"}, "only a link beside grid.domain has hubs"),
        ({"lines": [branch("one", "two", 1, 1)]}, "buses.three: no branches lead from it to two"),
        ({"agents.C.zone": "two"}, "'two' is a bus. Give it as bus, and 'south' as zone"),
        ({"lines.0.capacity_mw": -5}, "lines.0.capacity_mw: -5 is negative"),
        ({"lines.2": {"from": "two", "to": "three", "capacity_mw": 5}}, "a link within a zone"),
        ({"agents.C.bus": "one"}, "agents.C.bus: there is no bus in south named 'one'"),
        ({"agents.C": producer(1, 1, "south")}, "agents.C.bus: its zone has several"),
        ({"buses.two.shift_key": 1}, "buses.three.shift_key: others in south have one"),
        ({"buses.north": {"zone": "south"}}, "buses.north: another zone has this name"),
        ({"zones.north.day_ahead_eur_mwh": 5}, "cannot be part of a mesh"),
        ({"markets": {}}, "markets.day_ahead: a mesh needs this auction"),
        ({"balancing.resolution_minutes": 5}, "the minutes need transfer capacities"),
        ({"grid.domain": "x.csv"}, "grid.domain: it has no buses"),
    ],
)
def test_a_wrong_mesh_is_refused_with_its_key(keys, message):
    with pytest.raises(gc.InputError) as error:
        gc.run(three_buses(keys, TWO_ZONES))
    assert message in str(error.value)


def test_a_rule_for_a_mesh_is_reported_where_there_is_none():
    table = {"agents.a": producer(1, 1), "grid.min_margin": 0.7}
    with pytest.warns(gc.InputWarning, match="grid.min_margin: there is no mesh"):
        gc.run(gc.load(EMPTY, table))


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["flow_based", "nodal"])
def test_a_run_on_a_mesh_has_a_report_that_names_what_binds(rule):
    run = gc.run(three_buses({"grid.day_ahead": rule}, TWO_ZONES))
    html = gc.report(run).read_text(encoding="utf-8")
    assert "<th>one-two</th>" in html
    assert "are missing" not in html
