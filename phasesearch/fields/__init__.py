"""The fields of many sets of unknowns at many points, for the solvers, the bounds and the search for codes."""
