"""The ranking of assumptions."""

import numpy as np
from matplotlib.figure import Figure

from gateclosure.plots.canvas import sheet, styled
from gateclosure.plots.style import COLOURS
from scenarios.study_results import Study


@styled
def ranking(analysis: Study) -> Figure:
    """Each key's share of the variance, from the result of `sensitivity`."""
    table, inputs = analysis.tables["ranking"], analysis.inputs
    arms = f"\n{inputs['arm']}, against {inputs['against']}" * (inputs["against"] is not None)
    figure = sheet(analysis.title + arms, 1.9 + 0.55 * len(table))
    axes, places = figure.subplots(), np.arange(len(table))
    axes.barh(places, table["total_index"], 0.6, color=COLOURS[4], label="In total")
    axes.barh(places, table["first_order_index"], 0.25, color=COLOURS[0], label="Alone")
    ends = table["total_low"], table["total_high"]
    axes.hlines(places - 0.21, *ends, color="black", linewidth=1, label="95% interval of the total")
    axes.set_yticks(places, [f"{k}\n{row.low:g} to {row.high:g}" for k, row in table.iterrows()])
    axes.set(xlabel="Share of the variance", xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
