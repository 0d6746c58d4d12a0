"""Touchstone files of versions 1 and 2, read as the scattering matrix of the array's ports.

A triangular matrix is symmetric in either data order. Mixed-mode S, Y or Z is converted to the single-ended ports, and
a file that names mixed modes only in its comments is refused. Noise data and information blocks are passed over.

Reference impedances come from `! Port Impedance` comments, or else [Reference], or else R; the default is 50 ohm. If
they are complex, a comment such as `! S-parameter uses the power definition` says which waves are meant. Without one,
impedances in comments go with travelling waves, as is HFSS's default, and a complex R with power waves.
"""

from phasesearch.files.touchstone.ports import read_network
from phasesearch.files.touchstone.sweep import read_sweep, recognises

__all__ = ["read_network", "read_sweep", "recognises"]
