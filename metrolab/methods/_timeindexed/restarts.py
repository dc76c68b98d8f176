"""Good timetables for a quarter-hour peak: runs of `shunting`, and a small MILP that combines the best of them."""

from dataclasses import replace

import numpy as np

from metrolab.methods._search import Budget
from metrolab.methods._timeindexed.load import Load
from metrolab.methods._timeindexed.rounds import Rounds
from metrolab.methods._timeindexed.shunting import Shunting
from metrolab.model.timetable import Timetable

_PATIENCE = 8  # runs in a row that may fail to improve
_COMBINED = 6
_NODES = 100


def restart(search: Rounds, budget: Budget) -> None:
    """Offer timetables to `search` until they stop improving. Does nothing for a load that `shunting` cannot serve."""
    choices = search.choices
    if search.is_over or choices.problem.config.objective.name != "peak-15min" or not choices.has_fixed_runs:
        return
    shunting, random = Shunting(search.load), np.random.default_rng(search.settings.seed)
    found: list[Timetable] = []
    failures = 0
    while failures < _PATIENCE and not budget.spent and not search.closed():
        before = search.solved.best.value
        found.append(shunting.run(random, budget))
        search.offer(found[-1])
        failures = 0 if search.solved.best.value < before * (1 - search.settings.gap) else failures + 1
        search.watch()
    if search.is_over:
        return
    # The MILP may give each leg any time that it has in one of the best timetables.
    best = search.solved.best.timetable
    used = np.any([choices.chosen(one) for one in [best, *sorted(found, key=search.value)[:_COMBINED]]], axis=0)
    load = Load(replace(choices.subset(used), base=best))
    combining = Rounds(load, search.budget, replace(search.settings, gap=0.0, nodes=_NODES), lambda _: search.watch())
    search.offer(combining.run().best.timetable)
