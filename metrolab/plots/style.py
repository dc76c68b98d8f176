"""One colour for one thing everywhere (Okabe and Ito's colour-blind-safe set), and clock axes."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

BEFORE = "#7f7f7f"
AFTER = "#0072b2"
TRACTION = "#d55e00"
BRAKING = "#009e73"
PAPER = "#000000"
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000")


def axes(ax: Axes | None, size: tuple[float, float] = (9, 3.6)) -> Axes:
    """The given axes, or new ones, in the house style."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    return ax


def clock_axis(ax: Axes, most_ticks: int = 10) -> None:
    """Label an x axis of seconds since midnight with clock times. Call it after drawing."""
    low, high = ax.get_xlim()
    steps = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
    step = next((step for step in steps if (high - low) / step <= most_ticks), 43200)

    def label(seconds: float, _: int) -> str:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if step < 60 else "")

    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlabel("Time of day")
