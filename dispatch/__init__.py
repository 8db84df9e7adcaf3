"""The physics and the optimisation: a system, a state and a forecast in; a schedule out.

Internal to lsccs: programs should import from `simulator`.
"""
