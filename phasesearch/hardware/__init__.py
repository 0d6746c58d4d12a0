"""Quantised settings and production tolerances."""
