"""Proofs of how low the ripple can go, and spectral factorisation."""
