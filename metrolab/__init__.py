"""A workbench for energy-efficient metro timetables."""
