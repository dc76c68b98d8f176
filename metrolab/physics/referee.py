"""The one referee: a problem's own supply and objective."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from metrolab.compiled import working_time_s
from metrolab.model.problem import Problem
from metrolab.model.timetable import Timetable
from metrolab.physics.dc import DCSupply
from metrolab.physics.objectives import objective_value
from metrolab.physics.profiles import Profiles
from metrolab.physics.simulation import Simulation
from metrolab.physics.supply import Bus, Supply
from metrolab.physics.tariff import cost_per_year
from metrolab.physics.transfer import Transfer

SUPPLIES: dict[str, type[Supply]] = {"dc": DCSupply, "bus": Bus, "transfer": Transfer}


class Referee:
    """Judges any timetable with a problem's legs, whether or not it keeps the rules. Get one with `referee_of`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.profiles = Profiles(problem)
        self.supply = SUPPLIES[problem.config.supply.kind](problem, self.profiles)
        self._recent: dict[Timetable, Simulation] = {}
        self.simulating_s = 0.0  # how long the latest simulation took

    def simulate(self, timetable: Timetable) -> Simulation:
        """The original's simulation and the latest other one are remembered."""
        if timetable not in self._recent:
            kept = {known: seen for known, seen in self._recent.items() if known is self.problem.timetable}
            started_s = working_time_s()
            self._recent = kept | {timetable: self.supply.simulate(timetable)}
            self.simulating_s = working_time_s() - started_s
        return self._recent[timetable]

    def score(self, simulation: Simulation) -> float:
        """The objective, with unserved power charged as bought."""
        config, power_kw = self.problem.config, self.supply.charged_kw(simulation)
        if config.objective.name == "cost":
            return cost_per_year(config, power_kw, simulation.start_s, simulation.exported_kw)
        return objective_value(config.objective, power_kw, simulation.start_s)

    def judge(self, timetable: Timetable) -> float:
        return self.score(self.simulate(timetable))


_referees: WeakKeyDictionary[Problem, Referee] = WeakKeyDictionary()


def referee_of(problem: Problem) -> Referee:
    """The referee of a problem, with its profiles computed once for all methods."""
    if problem not in _referees:
        _referees[problem] = Referee(replace(problem))  # a copy, or the referee would keep its own key alive
    return _referees[problem]
