"""Methods side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from metrolab.plots.style import AFTER, SERIES, axes


def savings_by_method(table: pd.DataFrame, objective: str = "energy", ax: Axes | None = None) -> Axes:
    """Bars for the rows of `Comparison.to_frame()`."""
    ax = axes(ax, (8, 1.6 + 0.55 * len(table)))
    rows, saving = np.arange(len(table)), table.objective_saving_percent
    late = objective == "energy" and table.saving_with_delays_percent.notna().all()
    bars = ax.barh(rows - 0.2 * late, saving, 0.4 if late else 0.6, color=AFTER, label="on time")
    ax.bar_label(
        bars, [f"{value:.2f}% in {s:,.1f} s" for value, s in zip(saving, table.seconds, strict=True)], padding=4
    )
    if late:
        bars = ax.barh(rows + 0.2, table.saving_with_delays_percent, 0.4, color=SERIES[4], label="with delays")
        ax.bar_label(bars, fmt="%.2f%%", padding=4)
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_yticks(rows, table.index)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    ax.set(
        xlabel=f"Fall in {objective} (%)",
        title=f"{table.index[0]} does best: {objective} falls by {saving.iloc[0]:.1f}%",
    )
    return ax
