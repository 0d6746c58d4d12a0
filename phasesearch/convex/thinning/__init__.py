"""Scores and finishes layouts: which of the elements are on.

Where the layout alone sets the excitations, a short tabu walk swaps elements, and a symmetric layout stays symmetric.
Where the excitations are free, a descent solves for them, charges the elements that should be off for their amplitude,
and tries a few swaps. For the fewest elements, a reweighted l1 norm gives the first layout, and elements are dropped
while it holds.
"""
