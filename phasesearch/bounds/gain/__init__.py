"""Proofs of how high the gain, the edge gain and the edge EIRP can go."""
