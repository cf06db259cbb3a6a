"""The measured parts of a finding's section, as Markdown."""

import pandas as pd

import gateclosure as gc
from benchmarks.findings.questions import Deviant, Doubt
from benchmarks.gaming import gain
from benchmarks.pages import markdown
from gateclosure.labels import experiments as words
from gateclosure.labels.measures import written
from gateclosure.printing.comparison import with_margin
from scenarios.experiments.intervals import SAME

_LEAST_SHARE = 0.05


def primary(result: gc.Comparison) -> str:
    labels, rows, has_one_baseline = words.shown(result), [], _has_one_baseline(result)
    for name, label in labels.items():
        for place, (pair, row) in enumerate(result.primary.xs(name, level="measure").iterrows()):
            assert isinstance(pair, tuple)
            text, is_clear = with_margin(row, result)
            contrast = pair[0] if has_one_baseline else " *vs* ".join(pair)
            difference = f"**{text}**" if is_clear else f"{text}, open" * (row["verdict"] != SAME)
            cells = written(row["baseline"]), difference or text, _share(row["sign_share"])
            rows.append([label * (place == 0), contrast, *cells, _assumptions(row)])
    heading = f"Against *{result.arms[0]}*" if has_one_baseline else "Contrast"
    headings = ["Measure", heading, "Baseline", "Difference", "Sign holds", "Due to assumptions"]
    return f"`{words.title(result).replace(':', '`:', 1)}.\n\n{markdown(headings, rows)}"


def doubted(doubt: Doubt, usual: gc.Comparison, other: gc.Comparison) -> str:
    """On the same seeds, so that only the assumption differs."""
    labels = words.shown(usual)
    gaps = [
        (own.measures.loc[doubt.arm] - own.measures.loc[doubt.against]).loc[other.seeds].mean()
        for own in (usual, other)
    ]
    rows = [
        [label, *(written(own[name], [gap[name] for gap in gaps], sign="+") for own in gaps)]
        for name, label in labels.items()
    ]
    heading = f"*{doubt.arm}* against *{doubt.against}*, on the first {doubt.seeds} seeds"
    return markdown([heading, "As shipped", doubt.label], rows)


def deviation(deviant: Deviant, found: gc.Study) -> str:
    days = deviant.days - deviant.warm_up_days
    headings = ["Party and arm", f"Its gain in {days} day{'s' * (days > 1)}, EUR", "What it does"]
    row = [f"`{deviant.agent}`, *{deviant.arm}*", gain(found), found.headline["does"]]
    return markdown(headings, [row])


def _has_one_baseline(result: gc.Comparison) -> bool:
    return len(result.primary.index.unique("against")) == 1


def _share(share: float) -> str:
    return f"{share:.0%}" if pd.notna(share) else ""


def _assumptions(row: pd.Series) -> str:
    """A key that correlates with a spread that is all weather does so by chance."""
    is_named = bool(row["driver"]) and row["assumption_share"] >= _LEAST_SHARE
    way = "rises" if row["driver_correlation"] > 0 else "falls"
    return _share(row["assumption_share"]) + f"; {way} with `{row['driver']}`" * is_named
