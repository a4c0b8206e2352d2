"""A strain-gauge load cell read through a 34401A-family multimeter."""

import math
from typing import Annotated, Literal

from .agilent34401 import Agilent34401
from .base import Reading, Unit
from .link import Link

_CHECK_INTERVAL = 10.0


class LoadCellMeter(Agilent34401):
    """The cell's output in volts, fast enough to watch a move. A calibration turns it into force."""

    def __init__(
        self,
        link: Link,
        *,
        voltage_range: Annotated[float, Unit("V")] = 0.1,
        nplc: float = 1.0,
        terminals: Literal["front", "rear"] = "front",
    ) -> None:
        super().__init__(link, voltage_range=voltage_range, nplc=nplc, terminals=terminals)
        self._checked_at = -math.inf

    def read(self) -> Reading:
        reading = self._convert()
        # A reset meter still reads true volts, so its state need not be asked after every reading.
        if self.clock.now() - self._checked_at > _CHECK_INTERVAL:
            self._check_state()
            self._checked_at = self.clock.now()
        return reading
