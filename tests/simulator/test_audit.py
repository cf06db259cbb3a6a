"""The audit passes a sound day, and names the fault in a corrupted one."""

import numpy as np
import pytest
from helpers import aggregator, pencil, producer

import gateclosure as gc
from simulator.accounting.ledger import Payments
from simulator.results.audit import audit_day

DAY, HOUR = range(24), 5
BASE, DSO, FAR, MID, PEAK, STORE, TOWN, WIND = range(8)  # accounts go by name
SYSTEM = {
    "zones.B": {},
    "markets.preflex": {},
    "lines": [{"from": "B", "to": "A", "capacity_mw": 4}],
    "transformers.hill": {"operator": "dso", "capacity_mw": 35},
    "agents.wind.transformer": "hill",
    "agents.far": producer(50, 10, "B"),
    "agents.store": aggregator("battery", 2, 8),
    "agents.dso": {"kind": "dso", "zone": "A"},
}


def before_the_last_gate(**keys):
    model = gc.build(pencil(SYSTEM), **keys)
    model.step()
    while (model.gate.kind, model.gate.periods.stop) != ("settlement", 23):
        model.step()
    return model


def add(array, index, amount):
    array[HOUR][index] += amount


def market(model, name):
    return next(market for market in model.markets if market.name == name)


def audit(model):
    audit_day(model.state, model.markets, DAY[:23])


def change_payment(model, name, **fields):
    ledger = model.state.ledger
    payment = next(p for p in ledger.payments.entries(HOUR) if p[0] == ledger.payment_rows[name])
    for field, value in fields.items():
        payment[Payments._fields.index(field) - 1] = ledger.payers.get(value, value)


CORRUPTIONS = [
    ("seller and a buyer: base", lambda m: add(m.state.ledger.contracts_mw, (2, BASE), 1)),
    ("seller and a buyer", lambda m: m.state.ledger.trades.entries(HOUR)[-1].fill(0)),
    ("contracts add up to positions: mid", lambda m: add(m.state.ledger.position_mw, MID, 1)),
    (
        "every option has a seller",
        lambda m: add(market(m, "preflex").options.traded_mw, (0, STORE), 1),
    ),
    (
        "every shift has a retailer",
        lambda m: add(market(m, "settlement").shifts.shifted_mw, TOWN, 1),
    ),
    ("exchange passes cash", lambda m: change_payment(m, "congestion_rent", amount_eur=1)),
    ("day_ahead cash is volume", lambda m: change_payment(m, "day_ahead", payer="peak")),
    ("mfrr cash is volume", lambda m: change_payment(m, "mfrr", amount_eur=1)),
    ("imbalance cash is volume", lambda m: change_payment(m, "imbalance", amount_eur=float("nan"))),
    ("imbalance_fee cash", lambda m: change_payment(m, "imbalance_fee", amount_eur=11.49)),
    ("each zone balances at delivery: A", lambda m: add(m.state.ledger.metered_mw, TOWN, -0.001)),
    (
        "lines keep their limits at delivery: B-A",
        lambda m: add(market(m, "delivery").flow_mw, 0, 1),
    ),
    ("transformers keep their limits: hill", lambda m: add(m.state.ledger.metered_mw, WIND, 6)),
    ("assets keep their limits: base", lambda m: add(m.state.ledger.metered_mw, BASE, 1)),
    ("assets keep their limits: wind", lambda m: add(m.state.ledger.metered_mw, WIND, 1)),
    ("no MW is promised twice: mid", lambda m: add(m.state.commitments.furthest_mw, (0, MID), 1)),
    ("stores keep their limits", lambda m: add(m.state.ledger.stored_mwh, STORE, 9)),
    ("stored energy follows the meter", lambda m: add(m.state.ledger.stored_mwh, STORE, 0.1)),
]


@pytest.mark.parametrize(("finding", "corrupt"), CORRUPTIONS)
def test_a_corrupted_ledger_fails_the_audit(finding, corrupt):
    model = before_the_last_gate()
    audit(model)
    corrupt(model)
    with pytest.raises(gc.AuditError, match=f"{finding}.* 2024-01-15 05:00"):
        audit(model)


def test_a_failed_audit_fails_the_run_and_marks_its_folder(tmp_path):
    model = before_the_last_gate(out=tmp_path)
    change_payment(model, "day_ahead", amount_eur=0)
    with pytest.raises(gc.AuditError):
        model.finish()
    with pytest.raises(gc.InputError, match=r"incomplete \(the audit failed"):
        gc.open_run(tmp_path)


def test_a_store_that_comes_down_too_slowly_fails():
    """In the first hour it falls from 4 MWh to about 3, and no DSO holds it back."""
    model = before_the_last_gate()
    store = model.state.ledger.stores[STORE]
    vars(store)["limits"] = store.limits._replace(max_mwh=np.r_[2, store.limits.max_mwh[1:]])
    with pytest.raises(gc.AuditError, match="stores keep their limits: store"):
        audit(model)
