"""Built-in problem files. Each kind of job has a commented example, `example-JOB`, to start from."""

# By job: the built-ins that are no example.
JOBS = {
    "line": (
        "flat-13-narrow",
        "flat-13-wide",
        "flat-13-drr",
        "flat-20",
        "flat-32-yield",
        "pencil-20",
        "sector-16-phase-only",
        "two-beam-32",
        "two-sectors-44",
        "delays-48",
        "dual-flat-21",
        "reconfigurable-20",
        "aperiodic-13",
        "arc-25",
    ),
    "satellite": (
        "geo-island",
        "geo-463",
        "isoflux-12x12",
        "contour-32x32",
        "square-208",
        "square-208-impossible",
        "triangle-15x15",
    ),
    "base-station": ("column-12-band", "broadcast-8x8", "dual-broadcast-8x8", "book-8x8", "ring-24", "cylinder-64"),
    "terminal": ("terminal-16x16",),
    "radar": ("radar-24", "cosecant-16", "monopulse-24"),
    "surface": ("reflectarray-3228", "surface-100x100"),
    "thinning": ("thinned-200", "fewest-81"),
}
