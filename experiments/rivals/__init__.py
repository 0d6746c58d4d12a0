"""Established synthesis methods, one a file. Each has `run(arena)`, which offers the arena its designs."""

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
