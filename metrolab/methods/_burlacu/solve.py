"""Solves one window: BASE first, and from there a strategy's model, part by part."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from metrolab.methods._burlacu.buckets import buckets
from metrolab.methods._burlacu.parts import parts
from metrolab.methods._burlacu.window import MWS_PER_KWH, Base, Share, Strategy, Task, Window
from metrolab.methods._search import Budget


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    resolution: float = 0.1
    gap: float = 1e-4


def improve(window: Window, base: Base, strategy: Strategy, budget: Budget, settings: Settings) -> dict[str, Any]:
    """Run a strategy from BASE's solution. The timetable is then `window.best`, and this returns the run's record.

    Its energies cover the window's seconds. Those of the model are None where time ran out before one was known.
    """
    started_s, loads = budget.elapsed_s, buckets(window.choices, settings.resolution)
    timetable, total, done, finished = base.timetable, loads.graph.loads, 0, True
    value_mws = bound_mws = loads.settled_mws
    statistics = Counter({"configurations": len(window.choices), "buckets": total})
    for choices, own in parts(window.choices, loads):
        if budget.spent:
            value_mws, bound_mws, finished = math.inf, -math.inf, False
            break
        size = own.graph.loads
        share = Share(budget, budget.remaining_s * (size / (total - done)), (done / total, (done + size) / total))
        done += size
        part = Window(replace(choices, base=timetable))
        part.offer(choices.chosen(base.best))
        proof = strategy(Task(part, own, timetable, share, settings.seed, settings.gap))
        timetable, finished = part.best, finished and proof.finished
        value_mws, bound_mws = value_mws + proof.value_mws, bound_mws + proof.bound_mws
        statistics.update(proof.statistics)
    window.judge(timetable)
    return {
        "before_kwh": window.before_kwh,
        "base_kwh": base.energy_kwh,
        "base_star_kwh": base.best_kwh,
        "after_kwh": window.best_kwh,
        "model_kwh": value_mws / MWS_PER_KWH if math.isfinite(value_mws) else None,
        "model_bound_kwh": bound_mws / MWS_PER_KWH if math.isfinite(bound_mws) else None,
        "base_finished": base.finished,
        "finished": finished,
        "seconds": budget.elapsed_s - started_s,
        **statistics,
    }
