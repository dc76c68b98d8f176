"""Timetables in CSV and xlsx files: lists of calls, and planners' grids."""

from metrolab.io.tables.reader import read_table

__all__ = ["read_table"]
