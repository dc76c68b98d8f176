"""Periodic timetables: travel time against brake-traction overlap, after Jäger, Roth and Schöbel (2024)."""

from metrolab.periodic.examples import instance_i1, triangle_metro
from metrolab.periodic.front import Front, exact_front
from metrolab.periodic.hamiltonian import (
    equal_phases_optimum,
    hamiltonian_guarantee,
    hamiltonian_path,
    long_period_optimum,
)
from metrolab.periodic.heuristic import heuristic_front
from metrolab.periodic.mip import Point, maximize_overlap, minimize_travel_time
from metrolab.periodic.network import Activities, Events, Network, Stop
from metrolab.periodic.pareto import pareto_front
from metrolab.periodic.station import one_station
from metrolab.periodic.structure import (
    basel_timetable,
    cut_of,
    greedy_matching,
    matching_bound,
    max_cut_network,
    timetable_for_matching,
)
from metrolab.periodic.timetable import PeriodicTimetable, overlap

__all__ = [
    "Activities",
    "Events",
    "Front",
    "Network",
    "PeriodicTimetable",
    "Point",
    "Stop",
    "basel_timetable",
    "cut_of",
    "equal_phases_optimum",
    "exact_front",
    "greedy_matching",
    "hamiltonian_guarantee",
    "hamiltonian_path",
    "heuristic_front",
    "instance_i1",
    "long_period_optimum",
    "matching_bound",
    "max_cut_network",
    "maximize_overlap",
    "minimize_travel_time",
    "one_station",
    "overlap",
    "pareto_front",
    "timetable_for_matching",
    "triangle_metro",
]
