"""Train runs, power supplies, objectives and delays: everything that judges a timetable."""
