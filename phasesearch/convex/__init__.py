"""Formulations, solvers, refinement, certification and bounds."""
