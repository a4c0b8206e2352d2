"""Lake Shore 372 AC resistance bridge: a 370 but for its input command and its settling status."""

import dataclasses

from .base import Reading
from .errors import BadReading
from .lakeshore370 import LakeShore370


class LakeShore372(LakeShore370):
    model = "a Lake Shore 372"
    wire = dataclasses.replace(LakeShore370.wire, line="57600 7O1")
    identity_pattern = r"^LSCI, ?MODEL372"

    def configure(self) -> None:
        self.link.write("EMUL 0")
        super().configure()

    def read_channel(self, channel: int) -> Reading:
        if self._ask_integers("RDGSTL?")[-1]:
            raise BadReading(f"{self.link.label}: channel {channel} is still settling", "stale")
        return super().read_channel(channel)

    @staticmethod
    def _input_setting(excitation: int, resistance_range: int) -> dict[str, tuple[int, ...]]:
        # Autorange and range have swapped places, and the last field asks for ohms.
        return {"INTYPE": (1, excitation, 0, resistance_range, 0, 2)}
