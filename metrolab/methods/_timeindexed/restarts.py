"""Good timetables for a peak: runs of `shunting`, and a small MILP that combines the best of them."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from metrolab.methods._search import Budget
from metrolab.methods._timeindexed.load import Load
from metrolab.methods._timeindexed.rounds import Rounds
from metrolab.methods._timeindexed.shunting import Shunting
from metrolab.model.timetable import Timetable

_PATIENCE = 8  # runs in a row that may fail to improve
_LEVELS = (0.8, 0.9, 0.96)  # for `peak`, a run lowers the energy above this share of the best peak
_COMBINED = 6
_NODES = 100


def restart(search: Rounds, budget: Budget) -> None:
    """Offer timetables to `search` until they stop improving. Does nothing for energy, or if running times vary."""
    choices, problem = search.choices, search.choices.problem
    if search.is_over or not choices.has_fixed_runs:
        return
    if problem.config.objective.name == "peak-15min":
        _combine(search, _runs(search, budget, search.load, (0.0,)))
    elif problem.config.objective.name == "peak":
        _runs(search, budget, Load(replace(choices, problem=problem.with_objective("energy"))), _LEVELS)


def _runs(search: Rounds, budget: Budget, load: Load, levels: tuple[float, ...]) -> list[Timetable]:
    shunting, random = Shunting(load), np.random.default_rng(search.settings.seed)
    found, failures, level = list[Timetable](), 0, cycle(levels)
    while failures < _PATIENCE and not search.watch() and not budget.spent:
        before = search.solved.best.value
        found.append(shunting.run(random, budget, next(level) * before))
        search.offer(found[-1])
        failures = 0 if search.solved.best.value < before * (1 - search.settings.gap) else failures + 1
    return found


def _combine(search: Rounds, found: list[Timetable]) -> None:
    """Solve the model in which each leg may have any time that it has in one of the best timetables."""
    if search.is_over:
        return
    choices, best = search.choices, search.solved.best.timetable
    used = np.any([choices.chosen(one) for one in [best, *sorted(found, key=search.value)[:_COMBINED]]], axis=0)
    load = Load(replace(choices.subset(used), base=best))
    combining = Rounds(load, search.budget, replace(search.settings, gap=0.0, nodes=_NODES), lambda _: search.watch())
    search.offer(combining.run().best.timetable)
