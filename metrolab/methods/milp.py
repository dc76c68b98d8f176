"""The exact time-indexed model."""

from metrolab.methods._search import Budget, Search
from metrolab.methods._timeindexed.configurations import configurations
from metrolab.methods._timeindexed.load import require_objective
from metrolab.methods._timeindexed.precedence import Precedence
from metrolab.methods._timeindexed.solve import solve_on_bus
from metrolab.model.problem import Problem
from metrolab.model.timetable import Timetable
from metrolab.physics.referee import referee_of


def milp(
    problem: Problem,
    *,
    seed: int,
    budget: Budget,
    precedence: Precedence = "step",
    lazy: bool = True,
    gap: float = 1e-4,
    start: Timetable | None = None,
) -> Search:
    """Model (1)–(5) of Haahr and Kidd (2015), on the lossless bus."""
    require_objective(problem, "milp")
    choices = configurations(problem, start)
    solved = solve_on_bus(choices, budget=budget, seed=seed, precedence=precedence, lazy=lazy, gap=gap)
    on_bus = problem.config.supply.kind == "bus"
    candidates = [choices.base, solved.best.timetable]
    return Search(
        min(candidates, key=referee_of(problem).judge),
        [(found.elapsed_s, found.value) for found in solved.incumbents],
        solved.bound if on_bus else None,
        solved.statistics | {"bus_bound": solved.bound, "gap_percent": 100 * solved.gap},
    )
