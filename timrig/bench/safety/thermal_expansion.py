"""Bounds on how much the column has lengthened, which moves the gap and the force as travel does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from ...analysis.operating_range import ROOM
from ...config.rig import Rig
from ...results.points import Estimate

# Per kelvin. Aluminium has 23e-6, and the rest allows for the heater block and the jacket.
_LARGEST_COEFFICIENT = 30e-6
# Tungsten has 4.5e-6, the least of the metals that bars are made of.
_SMALLEST_COEFFICIENT = 4e-6
_SHORTEST_COLUMN = 0.1
# The column's mean temperature follows a change no faster than in this share of its time constant.
_FASTEST_RESPONSE = 1 / 3
_COLDEST_ROOM = 288.15


@dataclass
class Moment:
    """A time, with the column's temperatures in the scans before and after it."""

    time: float
    before: Mapping[str, float]
    after: Mapping[str, float] | None = None


class ThermalExpansion:
    """The rig file does not give the bars' coefficient. Whatever can stop a run allows for any, down to zero."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        length = sum(bar.length or 2 * bar.deepest for bar in rig.bars.by_name().values())
        self.metres_per_kelvin = _LARGEST_COEFFICIENT * max(length, _SHORTEST_COLUMN)
        self._least_metres_per_kelvin = _SMALLEST_COEFFICIENT * length
        # Each bar's mean, and the coolant's.
        self._temperatures: dict[str, float] = {}
        self._scanned_at = -math.inf
        self._awaiting_scan: list[Moment] = []
        self._setpoint: float | None = None
        self._update_rates()

    def expect_coolant(self, setpoint: float | None) -> None:
        self._setpoint = setpoint
        self._update_rates()

    def add(self, estimate: Estimate) -> None:
        found = {} if estimate.coolant is None else {"coolant": estimate.coolant}
        for name, bar in self._rig.bars.by_name().items():
            middle = fmean(sensor.depth.value for sensor in bar.sensors) * (1 if name == "hot" else -1)
            kelvin = estimate.get(f"{name}_face_temperature") + estimate.get(f"{name}_gradient") * middle
            if math.isnan(kelvin):
                return
            found[name] = kelvin
        self._temperatures, self._scanned_at = self._temperatures | found, estimate.time
        for moment in self._awaiting_scan:
            moment.after = self._temperatures if moment.time <= estimate.time else None
        self._awaiting_scan = [moment for moment in self._awaiting_scan if moment.after is None]
        self._update_rates()

    def moment(self, now: float) -> Moment:
        """`now` may be a few seconds ago."""
        self._awaiting_scan.append(Moment(now, self._temperatures))
        return self._awaiting_scan[-1]

    def since(self, moment: Moment, now: float) -> tuple[float, float]:
        """The least and the most, in metres."""
        elapsed = now - moment.time
        least, most = -self._cooling_rate * elapsed, self._warming_rate * elapsed
        if moment.after and moment.before:
            changes = [
                self._temperatures[part] - kelvin
                for then in (moment.before, moment.after)
                for part, kelvin in then.items()
            ]
            unseen = now - self._scanned_at
            least = max(least, min(changes) - self._cooling_rate * unseen)
            most = min(most, max(changes) + self._warming_rate * unseen)
        return min(least, 0.0) * self.metres_per_kelvin, max(most, 0.0) * self.metres_per_kelvin

    def most_in(self, seconds: float) -> float:
        """Metres, either way."""
        return max(self._cooling_rate, self._warming_rate) * seconds * self.metres_per_kelvin

    def seen_since(self, moment: Moment) -> float:
        """The most that the warming of the bars in later scans amounts to, in metres."""
        return max(self._warming_since(moment), 0.0) * self.metres_per_kelvin

    def least_seen_since(self, moment: Moment) -> float:
        """The least that it amounts to in metal bars; negative if they have cooled."""
        return self._warming_since(moment) * self._least_metres_per_kelvin

    def _warming_since(self, moment: Moment) -> float:
        rises = [self._temperatures[bar] - moment.after[bar] for bar in self._rig.bars.by_name() if moment.after]
        return fmean(rises) if rises else 0.0

    def _update_rates(self) -> None:
        known = list(self._temperatures.values()) or [ROOM]
        seconds = _FASTEST_RESPONSE * self._rig.likely_time_constant
        sink = min(_COLDEST_ROOM if self._setpoint is None else self._setpoint, ROOM)
        self._cooling_rate = max(max(known) - sink, 1.0) / seconds
        self._warming_rate = max((self._rig.limits.temperature or ROOM) - min(known), 1.0) / seconds
