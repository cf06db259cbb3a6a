"""Four problems of docs/reference/formulations in Pyomo, from the pages' equations and symbols.

Nothing here comes from the product. Each function takes the rows of a worked example's tables by
their first cell, and returns the rows of its optimum.
"""

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

UP, DOWN = 0, 1
ZONES = "AB"


def new_model():
    model = pyo.ConcreteModel()
    model.rules = pyo.ConstraintList()
    return model


def nonnegative(*sets):
    return pyo.Var(*sets, domain=pyo.NonNegativeReals)


def zero_to(volume):
    return min(volume, 0), max(volume, 0)


def sign(number):
    return int(number > 0) - int(number < 0)


def solve(model, objective, sense):
    model.objective = pyo.Objective(expr=objective, sense=sense)
    solver = Highs()
    solver.highs_options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    solver.solve(model)
    return solver


def values(variable):
    return [entry.value for entry in variable.values()]


def wind(data):
    pi, w, resale = data["probabilities"], data["production_mw"], data.get("resale")
    outcomes, big = range(len(pi)), 1000
    m = new_model()
    m.q = pyo.Var(bounds=tuple(data["bid_range_mw"]))
    m.o = pyo.Var([UP, DOWN], bounds=lambda _, way: (0, data["limit_mw"][way]))
    m.c_up, m.c_down, m.x_sell, m.x_buy = (nonnegative(outcomes) for _ in range(4))
    m.i_sur, m.i_def, m.e_long, m.e_short = (nonnegative(outcomes) for _ in range(4))
    m.z = pyo.Var(outcomes, domain=pyo.Binary)

    revenue = data["day_ahead_eur_mwh"] * m.q
    revenue -= sum(data["price_eur_mw"][way] * m.o[way] for way in (UP, DOWN))
    for s in outcomes:
        error = w[s] + m.c_up[s] - m.c_down[s] - m.q
        m.rules.add(error == m.e_long[s] - m.e_short[s])
        m.rules.add(error + m.x_buy[s] - m.x_sell[s] == m.i_sur[s] - m.i_def[s])
        m.rules.add(m.c_up[s] <= m.o[UP])
        m.rules.add(m.c_down[s] <= m.o[DOWN])
        if not resale:
            for if_short in (m.c_up, m.x_buy, m.e_short):
                m.rules.add(if_short[s] <= big * m.z[s])
            for if_long in (m.c_down, m.x_sell, m.e_long):
                m.rules.add(if_long[s] <= big * (1 - m.z[s]))
        revenue += pi[s] * (
            data["call_eur_mwh"] * (m.c_down[s] - m.c_up[s])
            + data["sell_eur_mwh"] * m.x_sell[s]
            - data["buy_eur_mwh"] * m.x_buy[s]
            + data["surplus_eur_mwh"] * m.i_sur[s]
            - data["deficit_eur_mwh"] * m.i_def[s]
        )
    solve(m, revenue + 3e-5 * m.q - 1e-5 * (m.o[UP] + m.o[DOWN]), pyo.maximize)
    return {
        "bid_mw": m.q.value,
        "options_up_mw": m.o[UP].value,
        "options_down_mw": m.o[DOWN].value,
        "expected_revenue_eur_h": pyo.value(revenue),
        "call_up_mw": values(m.c_up),
        "intraday_bought_mw": values(m.x_buy),
        "intraday_sold_mw": values(m.x_sell),
    }


def aggregator(data):
    schedule, _ = _store(data, theta=1e-5, leak=0)
    _, replacing = _store(data, theta=0, leak=1e-4)
    _, gaining = _store(data, theta=0, leak=-1e-4)
    return schedule | {"replacing, EUR/MWh": replacing, "gaining, EUR/MWh": gaining}


def _store(data, theta, leak):
    """One store and one later market. Each period is a product."""
    eta, h, epsilon = data["efficiency"], data.get("hours", 1), 1e-3
    floor, ceiling, w = data["floor_mwh"], data["ceiling_mwh"], data["moving_eur_mwh, each way"]
    most_discharge, most_charge = data["highest_mw"], -data["lowest_mw"]
    v = data["standby_eur_mw, up"], data["standby_eur_mw, down"]
    buy, sell = (
        [price + theta * k for k, price in enumerate(data[f"{side}_eur_mwh"])]
        for side in ("buy", "sell")
    )
    periods = range(len(buy))
    position = data.get("position_mw", [0] * len(periods))
    penalty = 2 / eta * (max(map(abs, buy + sell)) + w + epsilon + max(*v[UP], *v[DOWN]) + 1)

    m = new_model()
    m.x_sell, m.x_buy, m.missing, m.excess = (nonnegative(periods) for _ in range(4))
    m.r_up, m.r_down = nonnegative(periods), nonnegative(periods)
    m.d = pyo.Var(periods, bounds=(0, most_discharge))
    m.c = pyo.Var(periods, bounds=(0, most_charge))
    m.e = pyo.Var(periods, bounds=(floor, ceiling))
    m.rules.add(m.e[periods[-1]] == data["initial_mwh"])
    carry_over, profit = [], 0
    for t in periods:
        m.rules.add(m.d[t] - m.c[t] == position[t] + m.x_sell[t] - m.x_buy[t])
        opening = m.e[t - 1] if t else data["opening_mwh"]
        gained = h * eta * m.c[t] - h / eta * m.d[t] + m.missing[t] - m.excess[t]
        carry_over.append(m.rules.add(m.e[t] - opening - gained == -leak))
        m.rules.add(m.d[t] + m.r_up[t] <= most_discharge)
        m.rules.add(m.c[t] + m.r_down[t] <= most_charge)
        backed = range(max(t - int(data["backing_periods"]) + 1, 0), t + 1)
        m.rules.add(h / eta * sum(m.r_up[j] for j in backed) <= m.e[t] - floor)
        m.rules.add(h / eta * sum(m.r_down[j] for j in backed) <= ceiling - m.e[t])
        profit += h * (sell[t] * m.x_sell[t] - buy[t] * m.x_buy[t])
        profit -= h * (w + epsilon) * (m.d[t] + m.c[t])
        profit += h * (v[UP][t] * m.r_up[t] + v[DOWN][t] * m.r_down[t])
        profit -= penalty * (m.missing[t] + m.excess[t])
    shadow_prices = solve(m, profit, pyo.maximize).get_duals(carry_over)
    plan = {
        "bought_mw": values(m.x_buy),
        "sold_mw": values(m.x_sell),
        "state_of_charge_mwh, at the end": values(m.e),
        "standby_mw, up": values(m.r_up),
        "Profit, to the cent": pyo.value(profit),
    }
    return plan, [shadow_prices[constraint] for constraint in carry_over]


def dso(data):
    """Transformer 1 lies behind 0. There is one period, and two updates with two errors each."""
    behind, epsilon = {0: (0, 1), 1: (1,)}, 1e-4
    cases = [(u, r) for u in (0, 1) for r in (0, 1)]
    at, sigma, volume = data["transformer"], data["direction"], data["volume_mw"]
    cost, can_wait, offers = data["cost_eur_mwh"], data["can_wait"], range(len(at))
    lists = [sorted((o for o in offers if at[o] == n), key=cost.__getitem__) for n in behind]
    slots = min(2**k for k in range(10) if 2**k >= max(map(len, lists)))
    queued = {
        o: cost[o] + epsilon * (n * slots + j) for n in behind for j, o in enumerate(lists[n])
    }

    m = new_model()
    m.x = pyo.Var(offers, bounds=lambda _, o: zero_to(sigma[o] * volume[o]))
    m.y = pyo.Var(
        [0, 1], offers, bounds=lambda _, u, o: zero_to(sigma[o] * can_wait[o] * volume[o])
    )
    m.z = pyo.Var([0, 1], offers, bounds=lambda _, u, o: zero_to(sigma[o] * volume[o]))
    m.s, m.g = nonnegative(list(behind), cases), nonnegative(list(behind), cases)
    for u, o in m.z:
        m.rules.add(m.x[o] + m.y[u, o] == m.z[u, o])
    shedding, curtailing = data["last_resort_eur_mwh"]
    expected = sum((queued[o] + epsilon / 2) * sigma[o] * m.x[o] for o in offers)
    for case, (u, r) in enumerate(cases):
        for n in behind:
            flow = data[f"flow_mw, transformer {n}"][case] + sum(
                sum(m.z[u, o] for o in lists[b]) + m.s[b, u, r] - m.g[b, u, r] for b in behind[n]
            )
            m.rules.add((-data["limits_mw, load"][n], flow, data["limits_mw, infeed"][n]))
        expected += data["probabilities"][case] * (
            sum(queued[o] * sigma[o] * m.y[u, o] for o in offers)
            + sum(shedding * m.s[n, u, r] + curtailing * m.g[n, u, r] for n in behind)
        )
    solve(m, expected, pyo.minimize)
    return {
        "early_mw": values(m.x),
        **{f"late_mw, update {u + 1}": [m.y[u, o].value for o in offers] for u in (0, 1)},
        "expected_cost_eur_h, to the cent": pyo.value(expected),
    }


def tso(data):
    return _capacity(data) | _balancing(data)


def _capacity(data):
    volume, price = data["offered_mw"], data["price_eur_mw"]
    offers = range(len(volume))
    m = new_model()
    m.x = pyo.Var(offers, bounds=lambda _, o: (0, volume[o]))
    m.rules.add(sum(m.x.values()) == min(data["reserve_up_mw"], sum(volume)))
    solve(m, sum(price[o] * m.x[o] for o in offers), pyo.minimize)
    dearest = max(price[o] for o in offers if m.x[o].value > 1e-6)
    return {"won_mw": values(m.x), "reserve_up_eur_mw": dearest}


def _balancing(data):
    """Two zones, one line from A to B, and no deadband."""
    imbalance = dict(zip(ZONES, data["imbalance_mw"], strict=True))
    zone, volume, price = data["zone"], data["volume_mw"], data["price_eur_mwh"]
    reserve, (along, against) = data["automatic_reserve_mw"], data["Available, MW"]
    bids, zones, tier = range(len(zone)), list(ZONES), 100_000

    m = new_model()
    m.f = pyo.Var(bounds=(-against, along))
    m.x = pyo.Var(bids, bounds=lambda _, b: zero_to(volume[b]))
    m.a_up, m.a_down = pyo.Var(zones, bounds=(0, reserve)), pyo.Var(zones, bounds=(-reserve, 0))
    m.s = pyo.Var(zones, bounds=lambda _, z: zero_to(-imbalance[z]))
    tiers = [
        {z: sum(m.x[b] for b in bids if zone[b] == z) for z in zones},
        {z: m.a_up[z] + m.a_down[z] for z in zones},
        {z: m.s[z] for z in zones},
    ]
    for z, exports in (("A", m.f), ("B", -m.f)):
        m.rules.add(imbalance[z] + sum(q[z] for q in tiers) == exports)
    cost = sum((price[b] + tier * sign(volume[b])) * m.x[b] for b in bids)
    cost += 2 * tier * sum(m.a_up[z] - m.a_down[z] for z in zones)
    cost += 3 * tier * sum(sign(-imbalance[z]) * m.s[z] for z in zones)
    solve(m, cost, pyo.minimize)

    tiers = [{z: round(pyo.value(q[z]), 7) for z in zones} for q in tiers]
    flow = _with_ties_shared(tiers, m.f.value, imbalance, data)
    sends = {("A", "B"): flow < along - 1e-6, ("B", "A"): flow > -against + 1e-6}
    sends |= {(z, z): True for z in zones}
    prices = [_prices(z, values(m.x), tiers, sends, data) for z in zones]
    up, down, regulating = map(list, zip(*prices, strict=True))
    return {
        "accepted_mw": values(m.x),
        "automatic_mw": list(tiers[1].values()),
        "shed_mw": list(tiers[2].values()),
        "up_eur_mwh": up,
        "down_eur_mwh": down,
        "regulating_eur_mwh": regulating,
    }


def _with_ties_shared(tiers, flow, imbalance, data):
    """Where both zones offer a tier at the same price, they share it as far as the line allows."""
    along, against = data["Available, MW"]
    reserve = data["automatic_reserve_mw"]
    for q, offered in ((tiers[1], (reserve, reserve)), (tiers[2], tuple(imbalance.values()))):
        if q["A"] * q["B"] >= 0 and offered[0] * offered[1] > 0:
            wanted = (q["A"] + q["B"]) * offered[0] / sum(offered) - q["A"]
            moved = min(max(wanted, -against - flow), along - flow)
            q["A"], q["B"], flow = q["A"] + moved, q["B"] - moved, flow + moved
    return flow


def _prices(z, accepted, tiers, sends, data):
    day_ahead, premium = data["day_ahead_eur_mwh"], data["automatic_premium_eur_mwh"]
    bids = list(zip(data["zone"], accepted, data["price_eur_mwh"], strict=True))
    up = max([day_ahead, *(price for y, x, price in bids if x > 1e-6 and sends[z, y])])
    down = min([day_ahead, *(price for y, x, price in bids if x < -1e-6 and sends[y, z])])
    tier_prices = [
        (up, down),
        (up + premium, down - premium),
        (max(up + premium, data["lost_load_eur_mwh"]), min(down - premium, data["spill_eur_mwh"])),
    ]
    regulating = day_ahead
    for q, (upwards, downwards) in zip(tiers, tier_prices, strict=True):
        bearing = sum(max(q[y], 0) * sends[z, y] - max(-q[y], 0) * sends[y, z] for y in ZONES)
        if abs(bearing) > 1e-6:
            regulating = upwards if bearing > 0 else downwards
    return up, down, regulating
