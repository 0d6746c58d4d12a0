"""Solves beams that are tied together: by a flip or a steer, by shared amplitudes, or in a book."""
