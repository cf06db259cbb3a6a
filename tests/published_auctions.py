"""Auctions whose results others have published. Each period is an hour.

A figure that the source does not print is marked "pencil".
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Example:
    """The rows of the three files that `gateclosure clear` reads, and the right result."""

    orders: list
    prices_eur_mwh: dict
    accepted_mw: dict = field(default_factory=dict)
    lines: list = field(default_factory=list)
    blocks: list = field(default_factory=list)
    block_ratios: dict = field(default_factory=dict)


def curve(side, zone="Z", period=0, **steps):
    """Each step is a volume and its price."""
    return [(name, side, zone, period, mw, price) for name, (mw, price) in steps.items()]


def block(name, side, volumes_mw, price, *more, zone="Z"):
    return [(name, side, zone, period, mw, price, *more) for period, mw in enumerate(volumes_mw)]


# Pinson, lecture 1 of DTU's course 31761, with the figures that the pymarket library gives for it.
PINSON_OWNERS = {  # their orders, and their surplus in EUR
    "CleanRetail": ("D1 D7 D11", 42_275),
    "El4You": ("D2 D6 D12", 24_375),
    "EVcharge": ("D3", 7500),
    "QualiWatt": ("D4 D9", 4215),
    "IntelliWatt": ("D5 D8 D10", 2012.5),
    "RT": ("G1 G4 G11 G12", 7500),
    "WeTrustInWind": ("G2", 1875),
    "BlueHydro": ("G3", 4500),
    "KobenhavnCHP": ("G5 G6 G7", 565),
    "DirtyPower": ("G8 G9 G10", 0),
    "SafePeak": ("G13 G14 G15", 0),
}
PINSON = Example(
    curve("buy", D1=(250, 200), D2=(300, 110), D3=(120, 100), D4=(80, 90), D5=(40, 85), D6=(70, 75))
    + curve("buy", D7=(60, 65), D8=(45, 40), D9=(30, 38), D10=(35, 31), D11=(25, 24), D12=(10, 21))
    + curve("sell", G1=(120, 0), G2=(50, 0), G3=(200, 15), G4=(400, 30), G5=(60, 32.5))
    + curve("sell", G6=(50, 34), G7=(60, 36), G8=(100, 37.5), G9=(70, 39), G10=(50, 40))
    + curve("sell", G11=(70, 60), G12=(45, 70), G13=(50, 100), G14=(60, 150), G15=(50, 200)),
    {"Z": [37.5]},
    accepted_mw={"G8": 55, "D9": 30, "D10": 0},  # pencil
)

# Kazempour, lecture 2 of DTU's course 46755 (2025). The load is fixed, so it bids the price cap.
KAZEMPOUR = Example(
    curve("sell", W1=(20, 0), G1=(50, 20), G2=(100, 30)) + curve("buy", D=(40, 4000)),
    {"Z": [20]},
    accepted_mw={"W1": 20, "G1": 20, "G2": 0},
)

# This and all that have blocks are figures from the tests of the ASSUME simulator (b0a4943d).
FULL_LINE = Example(
    curve("buy", "A", D1=(1000, 3000))
    + curve("buy", "B", D2=(200, 3000))
    + curve("sell", "A", G1=(1000, 100))
    + curve("sell", "B", G2=(1000, 50)),
    {"A": [100], "B": [50]},
    accepted_mw={"G1": 500, "G2": 700},
    lines=[("A", "B", 500)],
)

# ASSUME has it from Bichler et al. (2021), figure 5d. The block's least, 11 MW, would bring the
# price down to 10, at which the block loses. So it is rejected, although the price ends above 40.
PARADOX = Example(
    curve("buy", D1=(10, 300), D2=(14, 10)) + curve("sell", G=(13, 100)),
    {"Z": [100]},
    accepted_mw={"G": 10, "D1": 10},
    blocks=block("B", "sell", [12], 40, 11 / 12),
    block_ratios={"B": 0},  # pencil
)


def block_at_45(volumes_mw, first_base_eur_mwh, prices_eur_mwh, ratio):
    """Two hours, in which the base plant alone could just meet the load."""
    orders = []
    for hour, base_eur_mwh in enumerate([first_base_eur_mwh, 50]):
        orders += [
            (f"D{hour}", "buy", "Z", hour, 1000, 3000),
            (f"Peak{hour}", "sell", "Z", hour, 1000, 100),
            (f"Base{hour}", "sell", "Z", hour, 1000, base_eur_mwh),
        ]
    blocks = block("B", "sell", volumes_mw, 45, 1)
    return Example(orders, {"Z": prices_eur_mwh}, blocks=blocks, block_ratios={"B": ratio})


def family(prices_eur_mwh, ratios):
    """Two hours that clear at 100, and a chain of blocks, each the child of the one before."""
    orders, blocks = [], []
    for hour in (0, 1):
        orders += [
            (f"D{hour}", "buy", "Z", hour, 999, 3000),
            (f"G{hour}", "sell", "Z", hour, 1000, 100),
        ]
    for n, price in enumerate(prices_eur_mwh):
        blocks += block(f"B{n}", "sell", [100, 100], price, 1, f"B{n - 1}" if n else None)
    by_name = {f"B{n}": ratio for n, ratio in enumerate(ratios)}
    return Example(orders, {"Z": [100, 100]}, blocks=blocks, block_ratios=by_name)


WITHOUT_BLOCKS = {"Pinson": PINSON, "Kazempour": KAZEMPOUR, "a full line": FULL_LINE}
WITH_BLOCKS = {
    "a paradoxical rejection": PARADOX,
    "a block gains in both hours": block_at_45([100, 100], 50, [50, 50], 1),
    "one hour makes up for the other": block_at_45([100, 100], 41, [41, 50], 1),
    "the larger hour counts for more": block_at_45([100, 900], 40, [40, 50], 1),
    # Pencil: any price from the base plant's to 100 clears. ASSUME takes the least, we the middle.
    "a block would lose on average": block_at_45([100, 100], 39, [69.5, 75], 0),
    "parent and child both gain": family([75, 75], [1, 1]),
    "a child covers its parent's loss": family([120, 75], [1, 1]),
    "the parent's loss is too large": family([130, 75], [0, 0]),
    "a parent covers no loss of its child": family([90, 120], [1, 0]),
    "a grandchild covers the child's loss": family([90, 120, 50], [1, 1, 1]),
}


@dataclass(frozen=True)
class TwoCountries:
    """A case of Borduria and Syldavia. Pairs are in that order, and None is not published."""

    load_mw: tuple
    line_mw: float
    prices_eur_mwh: tuple
    output_mw: tuple | None = None
    flow_mw: float | None = None
    rent_eur_h: float | None = None


# Kirschen and Strbac, Fundamentals of Power System Economics, as Elkholy's slides on its chapter
# about investment in transmission give it. A country's offer rises in a line with its output.
FIRST_OFFER_EUR_MWH = (10, 13)
RISE_EUR_MWH_PER_MW = (0.01, 0.02)
BORDURIA_AND_SYLDAVIA = {
    "apart": TwoCountries((500, 1500), 0, (15, 43)),
    "800 MW": TwoCountries((500, 1500), 800, (23, 27), output_mw=(1300, 700), rent_eur_h=3200),
    "one market": TwoCountries((500, 1500), 1e6, (24.33, 24.33), flow_mw=933.3),
    "low load": TwoCountries((150, 450), 400, (15, 15), flow_mw=350, rent_eur_h=0),
    "high load": TwoCountries((900, 2700), 400, (23, 59), (1300, 2300), rent_eur_h=14_400),
}
