"""When a point is settled, and the point itself. The live run and reanalysis share this."""

import copy
import dataclasses
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..analysis.column import ColumnKnowledge
from ..analysis.conditions import Conditions, average
from ..analysis.forecast import Forecaster
from ..analysis.reducer import Reducer
from ..analysis.results import Estimate, Point
from ..bench.interlocks import column_resistance
from ..config.recipe import Settling
from ..metrology.trend import FEWEST_POINTS, Remainder, remainder, trend
from ..metrology.uncertainty import Array, Input
from .events import Criterion, Forecast, StepStarted
from .verdict import MOST_WIDENING, SHARE_OF_U, Stretch, Verdict, weigh

CRITERION_UNITS = {
    "impedance": "m^2 K/W",
    "heat_flow": "W",
    "energy_balance": "1",
    "coolant": "K",
    "load": "N",
    "thickness": "m",
    "electrical_resistance": "ohm",
    "specimen_temperature": "K",
    "uncertainty": "m^2 K/W",
    "boost": "W",
    "hold": "s",
    "d5470": "1",
    "drift": "K",
}
_POWER_BAND = 0.05
_THIN = 3.0
_TYPICAL_SCAN = 40.0
_FEWEST_SCANS = 6
_SCANS_AVERAGED = 3
_LONGEST_MEMORY = 1000
# How long a point waits for a meter that has stopped answering.
_GRACE = 600.0
_UNKNOWN = Criterion(math.nan, math.nan)


class Judge:
    """Watches one unbroken stretch of scans at one step's conditions."""

    def __init__(self, reducer: Reducer, knowledge: ColumnKnowledge, settings: Settling, goal: StepStarted) -> None:
        self._reducer = reducer
        self._knowledge = knowledge
        self._settings = settings
        self._goal = goal
        self._has_both_bars = len(reducer.rig.bars.by_name()) == 2
        self._scans: deque[Conditions] = deque(maxlen=_LONGEST_MEMORY)
        self._estimates: deque[Estimate] = deque(maxlen=_LONGEST_MEMORY)
        self._verdict: Verdict | None = None
        self.criteria: dict[str, Criterion] = {}
        self.forecast = Forecast(math.nan, math.nan, math.nan)

    @property
    def is_settled(self) -> bool:
        return bool(self.criteria) and all(criterion.is_met for criterion in self.criteria.values())

    def add(self, conditions: Conditions, estimate: Estimate) -> None:
        self._scans.append(conditions)
        self._estimates.append(estimate)
        earlier = self.criteria
        if len(self._estimates) >= 3:
            self._knowledge.note_thicknesses(*(self._estimates[back].get("thickness") for back in (-3, -2, -1)))
        self._verdict = weigh(
            Forecaster(self._reducer, self._knowledge, self._scans),
            Stretch(len(self._scans), estimate.time - self._estimates[0].time, self.time_constant(), self._creep()),
            estimate,
            self._settings,
        )
        rules = {"steady": self._steady, "predictive": self._steady, "d5470": self._d5470, "drift": self._drift}
        self.criteria = rules[self._settings.rule]() if self._goal.record else {}
        if self._goal.hold or not self._goal.record:
            self.criteria["hold"] = Criterion(max(self._goal.time + (self._goal.hold or 0.0) - estimate.time, 0.0), 0.0)
        if self._goal.specimen_temperature is not None:
            away = abs(estimate.get("specimen_temperature") - self._goal.specimen_temperature)
            self.criteria["specimen_temperature"] = Criterion(away, self._settings.specimen_band)
        heading = self._verdict.heading if self._verdict else (math.nan, math.nan)
        self.forecast = Forecast(*heading, self._time_to_go(earlier))

    def snapshot(self) -> "Judge":
        """As it stands, so that its point can be taken later."""
        kept = copy.copy(self)
        kept._scans, kept._estimates = self._scans.copy(), self._estimates.copy()
        return kept

    def point(self, flags: Iterable[str] = ()) -> Point:
        """What settling may have left goes into the point's uncertainty, whatever the rule."""
        is_predictive = self._verdict is not None and self._settings.rule == "predictive"
        if self._verdict and self._settings.rule in ("steady", "predictive"):
            point = self._reducer.point(self._verdict.conditions(), {"settling": Input.flat(0.0, self._verdict.left)})
        else:
            latest, extra = list(self._scans)[-_SCANS_AVERAGED:], {}
            if left := self._remainder("impedance"):
                # Of two bounds on one error, the tighter holds.
                extra["settling"] = Input.flat(0.0, min(left.bound, self._verdict.left if self._verdict else math.inf))
                extra["repeatability"] = Input(0.0, left.scatter / math.sqrt(len(latest)))
            point = self._reducer.point(average(latest), extra)
        noticed = {
            "predictive": is_predictive,
            "unsettled": not self.is_settled,
            "off-target": self._is_off_target(point),
            "no-thickness": "gap_gauge" in self._reducer.rig.roles() and point.thickness is None,
        }
        return dataclasses.replace(
            point,
            settled=self.is_settled,
            flags=(*point.flags, *(flag for flag, is_so in noticed.items() if is_so), *flags),
            step=self._goal.step,
            cycle=self._goal.cycle,
            label=self._goal.label,
            direction=self._goal.direction,
        )

    def time_constant(self) -> float:
        """The rig's, lengthened by the specimen's share of the column's resistance."""
        rig = self._reducer.rig
        resistance = self._estimates[-1].values.get("resistance", 0.0)
        return rig.likely_time_constant * (1 + max(resistance, 0.0) / sum(column_resistance(rig)))

    def _steady(self) -> dict[str, Criterion]:
        decaying = ("impedance", "energy_balance") if self._has_both_bars else ("heat_flow",)
        criteria = dict(self._verdict.criteria) if self._verdict else {name: self._decayed(name) for name in decaying}
        if self._goal.heater is not None:
            # A boost must be over; the heater's own readings say so.
            times, watts = self._series(lambda estimate: estimate.heater_power)
            away = np.abs(watts[-self._window(times) :] - self._goal.heater)
            if self._settings.boost and away.size:
                criteria["boost"] = Criterion(float(away.max()), _POWER_BAND * self._goal.heater)
        if self._goal.coolant is not None:
            times, coolant = self._series(lambda estimate: estimate.coolant)
            # The corrected fit allows for a coolant that is still arriving.
            count = 1 if self._verdict and self._settings.rule == "predictive" else self._window(times)
            away = np.abs(coolant[-count:] - self._goal.coolant)
            criteria["coolant"] = Criterion(float(away.max()) if away.size else math.nan, self._settings.coolant_band)
        stable = {
            "load": self._stable("force", 0.005),
            "thickness": self._stable("thickness", 0.001),
            "electrical_resistance": self._stable("electrical_resistance", self._settings.electrical_change),
        }
        return criteria | {name: criterion for name, criterion in stable.items() if criterion}

    def _creep(self) -> float | None:
        """A bound on the impedance still to come from a changing thickness; `None` if the gap cannot tell."""
        last = self._estimates[-1]
        left = self._remainder("thickness", self._knowledge.thickness_noise()) if "thickness" in last.values else None
        if left is None:
            return None
        # A joint too thin to measure has no bulk that could creep.
        thickness = last.values["thickness"]
        return left.bound * abs(last.get("impedance")) / thickness if thickness > _THIN * last.U["thickness"] else 0.0

    def _time_to_go(self, earlier: Mapping[str, Criterion]) -> float:
        """Until the slowest criterion, falling as it did in the last scan, reaches its limit."""
        times = [estimate.time for estimate in itertools.islice(reversed(self._estimates), 2)]
        period, slowest = (times[0] - times[-1]) or _TYPICAL_SCAN, self.time_constant()
        waited = times[0] - self._estimates[0].time
        waits = [0.0]
        for name, (value, limit) in self.criteria.items():
            if name == "hold":
                continue
            if not (value > 0 and limit > 0):
                waits.append(0.0 if value <= limit else max(self._settings.shortest_window - waited, period))
            elif value > limit:
                # The uncertainty falls toward a settled point's, and all else toward zero.
                floor = limit / MOST_WIDENING if name == "uncertainty" else 0.0
                fall = (earlier[name].value - floor) / (value - floor) if name in earlier else math.nan
                decay = min(period / math.log(fall), slowest) if fall > 1 else slowest
                waits.append(max(decay * math.log((value - floor) / (limit - floor)), period))
        held = self.criteria["hold"].value if "hold" in self.criteria else 0.0
        return max(min(max(waits), self._settings.timeout - waited), held)

    def _decayed(self, quantity: str) -> Criterion:
        limit = SHARE_OF_U * self._estimates[-1].U.get(quantity, math.nan)
        times, _ = self._values(quantity)
        left = self._remainder(quantity) if self._spans_window(times) else None
        return Criterion(left.bound if left else math.nan, limit)

    def _stable(self, quantity: str, share: float) -> Criterion | None:
        """Its change over the window, by the trend, is within its uncertainty or a share of itself."""
        times, values = self._values(quantity)
        last = self._estimates[-1]
        if not times.size or last.time - times[-1] > _GRACE:
            return None
        if quantity not in last.values or len(times) < FEWEST_POINTS:
            return _UNKNOWN
        count = self._window(times)
        change = abs(trend(times[-count:], values[-count:]).slope) * self._settings.shortest_window
        return Criterion(change, max(last.U[quantity], share * abs(last.values[quantity])))

    def _d5470(self) -> dict[str, Criterion]:
        """Either test will do, so the value is the smaller of the two changes, as a share of its limit."""
        last = self._estimates[-1]
        earlier = next((e for e in reversed(self._estimates) if last.time - e.time >= self._settings.interval), None)
        if earlier is None:
            return {"d5470": Criterion(math.nan, 1.0)}
        shares = [
            self._largest_change(earlier, last) / self._settings.temperature_change,
            abs(last.get("impedance") - earlier.get("impedance"))
            / (self._settings.impedance_change * abs(last.get("impedance")) or math.nan),
        ]
        return {"d5470": Criterion(min((s for s in shares if not math.isnan(s)), default=math.nan), 1.0)}

    def _drift(self) -> dict[str, Criterion]:
        if len(self._estimates) < 2:
            return {"drift": Criterion(math.nan, self._settings.drift)}
        return {
            "drift": Criterion(self._largest_change(self._estimates[-2], self._estimates[-1]), self._settings.drift)
        }

    def _largest_change(self, earlier: Estimate, later: Estimate) -> float:
        fitted = self._reducer.fitted_sensors(earlier.temperatures.keys() & later.temperatures.keys())
        if len(fitted) < len(self._reducer.rig.bars.by_name()):
            return math.nan
        return max(abs(later.temperatures[n] - earlier.temperatures[n]) for names in fitted.values() for n in names)

    def _is_off_target(self, point: Point) -> bool:
        aims = (
            (point.force, self._goal.force, 0.02),
            (point.thickness, self._goal.thickness, 0.01),
        )
        return any(found and aim and abs(found.value - aim) > max(found.U, share * aim) for found, aim, share in aims)

    def _remainder(self, quantity: str, noise: float | None = None) -> Remainder | None:
        times, values = self._values(quantity)
        if len(times) < FEWEST_POINTS:
            return None
        return remainder(times, values, self.time_constant(), self._window(times), noise)

    def _spans_window(self, times: Array) -> bool:
        return len(times) >= _FEWEST_SCANS and bool(times[-1] - times[0] >= self._settings.shortest_window)

    def _window(self, times: Array) -> int:
        """How many of the last scans make the shortest window."""
        if not times.size:
            return FEWEST_POINTS
        return max(FEWEST_POINTS, int(np.count_nonzero(times > times[-1] - self._settings.shortest_window)) + 1)

    def _values(self, quantity: str) -> tuple[Array, Array]:
        return self._series(lambda estimate: estimate.values.get(quantity))

    def _series(self, pick: Callable[[Estimate], float | None]) -> tuple[Array, Array]:
        pairs = [(estimate.time, value) for estimate in self._estimates if (value := pick(estimate)) is not None]
        table = np.array(pairs).reshape(-1, 2)
        return table[:, 0], table[:, 1]
