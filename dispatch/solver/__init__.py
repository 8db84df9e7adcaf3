"""From Pyomo to HiGHS: compiled once, then only given numbers."""
