"""The gain scale of a set of patterns, and in words where it comes from."""

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.patterns.pattern import Drive, Pattern, PatternFile

FREE_SPACE_OHM = 376.730313
UNSCALED = "The patterns state no unit, and are used as they are, so gains are in dBi only if their squares are."
STATED_GAIN = "The patterns state no unit, and their squares are taken as gains, as patterns_are_gain says."
_AS_THEY_ARE = {
    "gain": "The patterns are gain, and are used as they are.",
    "directivity": "The patterns are directivity, and are used as they are, so gains leave out all losses.",
    "unscaled": UNSCALED,
}
_MEANS = {
    "incident": "realised gain",
    "accepted": "gain without the mismatch loss",
    "radiated": "directivity, without any loss",
}


def gain_scales(sources: list[tuple[PatternFile, Pattern]], incident_power_w: float | None) -> tuple[np.ndarray, str]:
    """The factors (N,) that take fields to square roots of gain, and a sentence on them.

    Each port is divided by its own incident power. Any other power depends on the port's match, so dividing by it
    would lose the ports' relative strengths: they all share its mean.
    """
    first = sources[0][0]
    for file, _ in sources:
        if file.quantity != first.quantity:
            raise InputError(f"{file.path}: holds {file.quantity}, but {first.path} holds {first.quantity}; use one")
    if first.quantity != "volts":
        return np.ones(len(sources)), _AS_THEY_ARE[first.quantity]
    drives = [pattern.drive or file.usual_drive for file, pattern in sources]
    if incident_power_w is not None:
        drives = [Drive(incident_power_w, "incident", "incident_power_w gives")] * len(drives)
    watts = np.array([drive.watts for drive in drives])
    drive = next((each for each in drives if each.kind != "incident"), drives[0])
    low, high = (f"{value:.4g}" for value in (watts.min(), watts.max()))
    power = f"{low} W" if low == high else f"{low} to {high} W, port by port,"
    if drive.kind != "incident" and low != high:
        power, watts = f"{watts.mean():.4g} W, the mean over the ports,", np.full(len(watts), watts.mean())
    words = f"The fields are scaled to {_MEANS[drive.kind]} by the {drive.kind} power of {power} that {drive.source}."
    return np.sqrt(2 * np.pi / (FREE_SPACE_OHM * watts)), words
