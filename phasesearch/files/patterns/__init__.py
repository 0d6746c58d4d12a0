"""Readers of simulated patterns, one module a format."""
