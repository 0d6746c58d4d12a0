"""Readers of simulated patterns, one module a format.

An angle or a field that is NaN or infinite is refused with its line, except in a column that is not used, in a sweep of
an HFSS report at angles that only the others have, and in a FEKO grid on or beyond the horizon. Minus infinity dB is a
null. Scattered and near fields are refused; a GRASP file with three components counts as a far field if the third stays
under 2% of the peak. Of a repeated direction, the first sample with theta >= 0 is used. Nothing is interpolated across
a gap of over 60 degrees, or one over 4.5 times as wide as both its neighbours.

These readings rest on inference, or on files that the tests write themselves, beside those that the manual lists:

- FEKO files of several blocks, with primed headings or with realised gain.
- GRASP grids with short rows, offset centres, or an IGRID other than 1 and 7. Any u, v grid is inexact within a few
  steps of the horizon, or of the ends of short rows.
- HFSS reports with sweeps in their headings, with Ludwig-3 or circular components, or in dB (taken as dBV).
- In CST ASCII: that V/m is at 1 m, that Copol lies along y, and circular components on a Ludwig-2 grid.
- Whether circular components are built on E theta and E phi or on Ludwig-3 ones. CST heads both alike, so the samples
  round the pole decide; without them the former is assumed. `inspect` says which.
- That ICOMP is the fifth number of a five-number parameter line, which some writers of .cut files use.
"""
