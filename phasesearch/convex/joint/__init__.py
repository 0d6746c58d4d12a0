"""Solves beams that are tied together: by a flip or a steer, by shared amplitudes, or in a book.

A candidate holds the phases of each beam that follows none. A book's holds, for each beam, the centre of its tile, the
curve of its phase front, and a scatter that breaks it into lobes. A convex solve gives each beam its start. An
augmented Lagrangian then moves all the beams at once, on unknowns that keep the ties exact. It lowers the worst beam's
cost, and a little of each other's. The best beam of a book dips sharply where beams cross, so samples crowd there.
"""
