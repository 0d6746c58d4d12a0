"""Proved lower bounds on the ripple."""
