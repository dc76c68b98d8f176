"""The relaxed circuit by Benders decomposition, in one search."""

from metrolab.methods._burlacu.callback import branch_and_cut
from metrolab.methods._burlacu.rolling import roll
from metrolab.methods._burlacu.solve import Settings
from metrolab.methods._search import Budget, Search
from metrolab.model.problem import Problem


def benders_callback(
    problem: Problem, *, seed: int, budget: Budget, window_s: int = 600, resolution: float = 0.1, gap: float = 1e-4
) -> Search:
    """Strategy BCB of Burlacu et al. (2024): model RLX, with cuts added during SCIP's search of the master."""
    return roll(problem, "benders-callback", branch_and_cut, budget, window_s, Settings(seed, resolution, gap))
