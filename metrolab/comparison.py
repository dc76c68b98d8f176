"""What `compare` returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from metrolab.io.folder import staged
from metrolab.io.frames import write_csv
from metrolab.result import Result
from metrolab.store import require_room

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each method's result on one problem, and the reasons of those that could not serve it."""

    results: Mapping[str, Result]
    refusals: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().round(2).to_string(), *self.refusals.values()])

    def to_frame(self) -> pd.DataFrame:
        """One row for each method that ran, the best first."""
        rows = {
            name: {
                "objective": result.objective_after,
                "objective_saving_percent": result.objective_saving_percent,
                "energy_kwh": result.after.energy_kwh,
                "peak_kw": result.after.peak_kw,
                "saving_percent": result.saving_percent,
                "saving_with_delays_percent": result.under_delays and result.under_delays.percent,
                "seconds": result.seconds,
                "lower_bound": result.lower_bound,
            }
            for name, result in self.results.items()
        }
        return pd.DataFrame(rows, dtype=float).T.rename_axis("method").sort_values("objective")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each method's saving, with the time that it took."""
        from metrolab.plots.methods import savings_by_method

        objective = next(iter(self.results.values())).problem.config.objective.name
        return savings_by_method(self.to_frame(), objective, ax=ax)

    def save(self, folder: str | os.PathLike[str], *, report: bool = False) -> Path:
        """Write comparison.csv, comparison.png, and a result folder for each method."""
        from matplotlib.figure import Figure

        for name, result in self.results.items():
            require_room(Path(folder) / name, result.problem)
        table = (
            self.to_frame().reindex([*self.to_frame().index, *self.refusals]).assign(refusal=pd.Series(self.refusals))
        )
        with staged(Path(folder)) as new:
            for name, result in self.results.items():
                result.save(new / name, report=report)
            write_csv(table.reset_index(), new / "comparison.csv")
            figure = Figure((8, 1.6 + 0.55 * len(self.results)), layout="constrained")
            self.plot(figure.subplots())
            figure.savefig(new / "comparison.png", dpi=130)
        return Path(folder)
