"""Touchstone files of versions 1 and 2, read as the scattering matrix of the array's ports."""

from phasesearch.files.touchstone.ports import read_network
from phasesearch.files.touchstone.sweep import read_sweep, recognises

__all__ = ["read_network", "read_sweep", "recognises"]
