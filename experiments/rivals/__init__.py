"""Established synthesis methods, one a file. Each has `run(arena)`, which offers the arena its designs.

Woodward-Lawson and superposed Taylor beams have their grids and tapers tuned. Orchard-Elliott-Stern takes a linear
programme for each step, with restarts. Fixed phase is a convex solve at equal phases, repeated at its answer's own.
The semidefinite relaxation is rounded by Gaussian draws and one convex solve. Alternating projections have momentum and
restarts. The genetic algorithm and the swarm are pymoo's. L-BFGS runs on an augmented Lagrangian, from many starts.
"""

RIVALS = {
    "woodward_lawson": "Woodward-Lawson",
    "taylor_beams": "Taylor beams",
    "orchard_elliott_stern": "Orchard-Elliott-Stern",
    "fixed_phase": "Fixed phase",
    "semidefinite_rounding": "SDR, rounded",
    "alternating_projections": "Projections",
    "genetic": "Genetic",
    "swarm": "Swarm",
    "lbfgs": "L-BFGS",
}
