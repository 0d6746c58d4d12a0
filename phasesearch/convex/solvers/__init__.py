"""Solvers of a `Program`."""
