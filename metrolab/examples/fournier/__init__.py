"""Problems from Fournier et al. (2016): stand-ins for its timetables, its classes, and its reduction of SAT."""

from metrolab.examples.fournier.classes import Triple, classify
from metrolab.examples.fournier.sat import sat_assignment, sat_problem, sat_saving
from metrolab.examples.fournier.stand_ins import load

__all__ = ["Triple", "classify", "load", "sat_assignment", "sat_problem", "sat_saving"]
