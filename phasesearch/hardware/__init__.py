"""Quantised settings and production tolerances.

The search for codes rounds each design at several common phases, and improves the best roundings by tabu search. If
nothing holds or rounding costs much, it may solve the mask again. While the best codes break a limit by more than 3 dB
and gain little, it is cut short, so an attempt that is far from holding is not the nearest possible. It ignores
`control.symmetry`. A small problem has every choice of measured states tried.
"""
