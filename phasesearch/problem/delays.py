"""True time delays, each of which serves a block of elements."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.antenna.composite import Turned
from phasesearch.antenna.network import Network


@dataclass(frozen=True, eq=False)
class Delays:
    """Excitations are those at `frequency_hz`, and hold the delays' phase there.

    Attributes:
        blocks: The block (N,) of each element.
        delays_s: The delay (B,) of each block. The least is 0.
        step_s: If they have codes, what each is a multiple of.
    """

    blocks: np.ndarray
    delays_s: np.ndarray
    frequency_hz: float
    step_s: float | None = None

    @classmethod
    def toward(cls, uv: np.ndarray, blocks: np.ndarray, xy_wavelengths: np.ndarray, frequency_hz: float) -> "Delays":
        """Those that steer each block's centre to a direction (2,)."""
        periods = np.bincount(blocks, xy_wavelengths @ uv) / np.bincount(blocks)
        return cls(blocks, (periods - periods.min()) / frequency_hz, frequency_hz)

    def factors(self, frequency_hz: float) -> np.ndarray:
        """What they multiply each element's signal (N,) by."""
        return np.exp(-2j * np.pi * frequency_hz * self.delays_s[self.blocks])

    def behind(self, array: Array, network: Network | None, frequency_hz: float) -> tuple[Array, Network | None]:
        """The array and the network of another frequency, as the excitations see them."""
        turn = self.factors(frequency_hz - self.frequency_hz)
        if network is not None:
            network = replace(network, scattering=turn.conj()[:, None] * network.scattering * turn)
        return Turned(array, turn), network

    def csv(self) -> str:
        lines = ["block,delay_s" + ",delay_code" * bool(self.step_s)]
        for block, delay_s in enumerate(self.delays_s, 1):
            lines.append(f"{block},{delay_s:.12g}" + (f",{round(delay_s / self.step_s)}" if self.step_s else ""))
        return "\n".join(lines) + "\n"
