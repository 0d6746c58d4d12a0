"""Proofs of how low the ripple can go, and spectral factorisation.

For the ripple and the sidelobe margin, which over a band take the stronger of its two ends:

- autocorrelation: a cut of like elements on up to 200 even sites, or a planar lattice of up to about 35 by 35.
- lattice-cut: a lattice, cut along its axes and diagonals through the first four beams. It is often far off, but proves
  that a transition is too narrow.
- semidefinite: any array of up to 128 channels, and 70 wavelengths on a cut or 4.5 across for a mask in u and v. It
  alone uses the feed and max_drr.

For the gain and the EIRP, over the whole band at once:

- semidefinite: up to about 12,000 channels on a lattice and 4,000 off one, with every kind of ceiling.
- fft: a planar lattice of any size, from the floors and targets alone.
- directions: any array, from the feed and the floors and targets in up to 400 directions.

No method uses the active reflection, symmetry, codes or yield. The bounds on the ripple and the margin use a ceiling in
dBi only beside min_gain_db, and without that key assume a gain at most 120 dB under the strongest element's, since
excitations could otherwise hide in the fields' rounding error. A ceiling in dBW enters only the bound on the EIRP.
A book's bound is that of one beam over the whole coverage, with no ceilings, times the number of beams; or what the
elements can give in its weakest direction, if that is less.
"""
