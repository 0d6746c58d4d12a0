"""Least-ripple excitations for any fixed antenna array under a power mask."""
