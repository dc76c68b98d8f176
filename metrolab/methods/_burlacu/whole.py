"""CM, SB and RLX, each handed whole to a solver."""

import math

import numpy as np
from scipy import sparse

from metrolab.methods._burlacu.leaves import search_timetables
from metrolab.methods._burlacu.models import Model, add_circuit
from metrolab.methods._burlacu.scip import Scip
from metrolab.methods._burlacu.window import Proof, Task
from metrolab.methods._timeindexed.precedence import timetabling
from metrolab.methods._timeindexed.program import widened


def solve_whole(task: Task, model: Model) -> Proof:
    """RLX goes to HiGHS. CM and SB go to SCIP, which can be told where to branch."""
    choices, loads = task.window.choices, task.loads
    program, extreme_mw = timetabling(choices, start=task.start), loads.extreme_mw
    first, start_mw = program.columns, loads.demand_mw(choices.chosen(task.start))
    demand = program.add_columns(start_mw, low=np.minimum(extreme_mw, 0), high=np.maximum(extreme_mw, 0))
    link = sparse.hstack([widened(-loads.power_mw, first), sparse.eye_array(len(demand))])
    program.add_rows(link, loads.fixed_mw, loads.fixed_mw)
    flow = add_circuit(program, model, loads.graph, demand, extreme_mw, loads.limits_kv)
    if model != "RLX":
        return search_timetables(task, model, Scip(program, task.budget, flow.products), first)
    outcome = program.solve(task.budget, seed=task.seed, gap=task.gap, found=task.offer)
    if outcome.values is not None:
        task.offer(outcome.values)
    value_mws = math.inf if outcome.values is None else float(program.cost @ outcome.values)
    return Proof(value_mws, outcome.bound, outcome.finished, {"columns": program.columns, "rows": program.rows})
