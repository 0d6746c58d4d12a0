"""The values that a problem file may give for `polarization` and `phase_origin`."""

POLARIZATIONS = ("theta", "phi", "ludwig3-x", "ludwig3-y", "rhcp", "lhcp")
TOTAL = "total"  # the power of both components
PHASE_ORIGINS = ("element", "common")
