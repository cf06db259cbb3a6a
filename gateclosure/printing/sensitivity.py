"""What `sensitivity` prints."""

import pandas as pd
from rich.console import Console

from gateclosure.labels.measures import written
from gateclosure.printing.tables import as_table, show
from scenarios.study_results import Study


def print_sensitivity(found: Study, console: Console) -> None:
    ranking, headline, inputs = found.tables["ranking"], found.headline, found.inputs
    console.print(f"\n{found.title}", style="bold")
    if inputs["against"] is not None:
        console.print(f"{inputs['arm']}, against {inputs['against']}")
    figures = [headline[name] for name in ("mean", "lowest", "highest")]
    mean, lowest, highest = (written(figure, figures) for figure in figures)
    console.print(f"Its mean is {mean}, and it runs from {lowest} to {highest}.\n")
    table = pd.DataFrame(
        {
            "Total index": ranking["total_index"],
            "95% interval": [
                f"{r.total_low:.2f} to {r.total_high:.2f}" for r in ranking.itertuples()
            ],
            "Alone": ranking["first_order_index"],
            "Effect": [written(effect, sign="+") for effect in ranking["effect"]],
        }
    )
    show(console, as_table(table, "Key", decimals=2))
    console.print(
        "An index is the share of the variance that a key causes: in total, or alone, without its "
        "interplay with the others. Its effect is the change from the low end of its range to the "
        "high one, along a straight line."
    )
    for notice in inputs["notices"]:
        console.print(notice, style="yellow")
