"""Minimises an objective on the lossless bus, refining the model only where its solutions show the need."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from metrolab.methods._search import Budget
from metrolab.methods._timeindexed.configurations import Configurations
from metrolab.methods._timeindexed.load import Load
from metrolab.methods._timeindexed.precedence import Precedence, timetabling
from metrolab.methods._timeindexed.program import Outcome, Program
from metrolab.model.arrays import Floats
from metrolab.model.timetable import Timetable


class Incumbent(NamedTuple):
    """A timetable that the solver found, with its exact objective on the bus."""

    elapsed_s: float
    value: float
    timetable: Timetable


@dataclass
class Solved:
    """`incumbents` starts with the base timetable and improves with each entry. `bound` holds for the bus."""

    incumbents: list[Incumbent]
    bound: float = 0.0
    finished: bool = False
    statistics: dict[str, Any] = field(default_factory=lambda: {"rounds": 0, "nodes": 0})

    @property
    def best(self) -> Incumbent:
        return self.incumbents[-1]

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.best.value, 0.0) if self.best.value else 0.0


def solve_on_bus(
    choices: Configurations,
    *,
    budget: Budget,
    seed: int = 0,
    precedence: Precedence = "step",
    lazy: bool = True,
    gap: float = 1e-4,
) -> Solved:
    """Minimise the problem's objective on the bus, whatever its own supply, starting from `choices.base`.

    `gap` is relative to the part of the objective that the choices can touch. Without `lazy`, every second is in
    the model from the start.
    """
    search = BusSearch(choices, budget, seed, precedence)
    if not lazy:
        search.load.refine_fully()
    search.run(gap)
    return search.solved


class BusSearch:
    """Rounds of a relaxed model, each of which proves a bound and shows where the next must be finer."""

    def __init__(self, choices: Configurations, budget: Budget, seed: int, precedence: Precedence) -> None:
        self.choices, self.budget, self.seed, self.precedence = choices, budget, seed, precedence
        self.load = Load(choices)
        value = float(self.load.periods(choices.chosen(choices.base)).max())
        self.solved = Solved([Incumbent(budget.elapsed_s, value, choices.base)], float(self.load.settled.max()))
        self._constant = self.solved.bound if len(self.load.settled) == 1 else 0.0

    def program(self) -> Program:
        program = timetabling(self.choices, self.precedence, self.solved.best.timetable)
        self.load.add_objective(program)
        self.solved.statistics |= {"variables": program.columns, "constraints": program.rows}
        return program

    def closed(self, gap: float, bound: float = -math.inf) -> bool:
        best = self.solved.best.value
        return best - max(bound, self.solved.bound) <= max(gap, 1e-8) * (best - self._constant) + 1e-6

    def run(self, gap: float) -> None:
        self.load.refine(self.choices.chosen(self.choices.base), 0.99 * self.solved.best.value)
        while not self.closed(gap) and not self.budget.spent:
            outcome, seen = self.round(gap)
            refined = [self.load.refine(values, self.solved.bound) for values in seen[-3:]]
            if not any(refined) and outcome.finished:
                break
        self.solved.finished = self.closed(gap)

    def round(self, gap: float, to_the_end: bool = False) -> tuple[Outcome, list[Floats]]:
        """Solve the model as it stands, until its own gap is small beside its error."""
        seen: list[Floats] = []
        solved, error = self.solved, 0.0

        def found(values: Floats, modelled: float) -> None:
            nonlocal error
            timetable = self.choices.timetable(values)
            seen.append(self.choices.chosen(timetable))
            value = float(self.load.periods(seen[-1]).max())
            if value < solved.best.value:
                solved.incumbents.append(Incumbent(self.budget.elapsed_s, value, timetable))
            error = solved.best.value - modelled

        def enough(modelled: float, bound: float) -> bool:
            share = self.budget.elapsed_s / (self.budget.time_limit_s or math.inf)
            self.budget.report(share, f"best {solved.best.value:,.1f}, bound {max(bound, solved.bound):,.1f}")
            return self.closed(gap, bound) or (not to_the_end and modelled - max(bound, solved.bound) < error - 1e-6)

        outcome = self.program().solve(self.budget, seed=self.seed, gap=0.0, found=found, enough=enough)
        if outcome.values is not None:
            found(outcome.values, math.inf)
        solved.bound = min(max(solved.bound, outcome.bound), solved.best.value)
        solved.statistics["rounds"] += 1
        solved.statistics["nodes"] += outcome.nodes
        return outcome, seen
