"""The model: timetable, rules, line, train, configuration and problem."""
