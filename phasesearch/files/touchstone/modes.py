"""Takes mixed-mode matrices back to the single-ended ports that they were made from."""

import re

import numpy as np

from phasesearch.files.touchstone.sections import Sections

KEYWORD = "mixed mode order"
_MODE = re.compile(r"([dc])(\d{1,9}),(\d{1,9})|s(\d{1,9})")
# Each port's share in a differential and in a common mode of what the matrix is multiplied by: waves for S, currents
# for Z and voltages for Y. The modes are Vd = V1 - V2, Vc = (V1 + V2) / 2, Id = (I1 - I2) / 2 and Ic = I1 + I2.
_SHARES = {"s": (0.5**0.5, 0.5**0.5), "z": (0.5, 1.0), "y": (1.0, 0.5)}


def single_ended(matrices: np.ndarray, impedance_ohm: np.ndarray, sections: Sections) -> np.ndarray:
    """The matrices (F, P, P) by port, from those in the order of the file's modes. The references are (F, P)."""
    kind, ports = sections.options.kind, matrices.shape[1]
    if kind not in _SHARES:
        raise sections.keyword_error(KEYWORD, "mixed modes need S, Y or Z parameters")
    differential, common = _SHARES[kind]
    shares = {"d": [differential, -differential], "c": [common, common], "s": [1.0]}
    mixing = np.zeros((ports, ports))
    for row, (letter, members) in enumerate(_modes(sections, ports)):
        mixing[row, members] = shares[letter]
        if kind == "s" and not np.allclose(impedance_ohm[:, members[0]], impedance_ohm[:, members[-1]]):
            raise sections.keyword_error(
                KEYWORD,
                f"ports {members[0] + 1} and {members[1] + 1} form a pair, so they need one reference impedance, that "
                "of each single port; export single-ended data",
            )
    return mixing.T @ matrices @ mixing


def _modes(sections: Sections, ports: int) -> list[tuple[str, list[int]]]:
    """Each mode's letter and its ports, counted from 0. Of a pair, the positive port comes first."""
    modes = []
    for word in re.sub(r" ?, ?", ",", " ".join((sections.argument(KEYWORD) or "").split())).split():
        if not (found := _MODE.fullmatch(word)):
            raise sections.keyword_error(KEYWORD, f"expected modes such as D1,2 C1,2 S3, but found {word[:20]!r}")
        modes.append((word[0], [int(number) - 1 for number in found.groups()[1:] if number]))
    used = sorted(port for letter, members in modes if letter != "c" for port in members)
    differential, common = (sorted(sorted(members) for letter, members in modes if letter == own) for own in "dc")
    if used != list(range(ports)) or differential != common:
        raise sections.keyword_error(
            KEYWORD, f"each of the {ports} ports must be in one S mode, or in one pair with both a D and a C mode"
        )
    return modes
