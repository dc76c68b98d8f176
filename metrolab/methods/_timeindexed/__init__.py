"""The time-indexed model of Haahr and Kidd (2015), in parts that other methods can build on.

configurations   the ways in which each leg can run, and the power of each
precedence       the rows that choose one of them for each leg, within the rules
program          a sparse mixed-integer program, and HiGHS
load             the objective on the lossless bus
solve            the search, with every incumbent
"""
