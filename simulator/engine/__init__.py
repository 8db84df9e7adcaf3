"""The SimPy processes that step a study through time."""
