"""Scores and finishes layouts: which of the elements are on."""
