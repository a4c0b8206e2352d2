"""The load cell, the gap gauge and single strokes of the actuator."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from timrig_drivers import Alarm, BadReading, InstrumentError
from timrig_drivers.roles import Motion

from ...analysis.conditions import Converter, thickness_input
from ...metrology.uncertainty import COVERAGE_FACTOR
from ...results.scan import ABSENT, OK, Raw
from ..errors import Outage, Trip
from ..instruments.retries import RetryPolicy, consequence
from ..instruments.spikes import read_without_spike
from ..safety.interlocks import Interlocks
from ..safety.joint_watch import JointReading, JointWatch
from ..safety.press_cross_check import PressCrossCheck
from ..safety.stroke_checks import FORCE_NOISE, GAP_NOISE, UNANSWERED_TRAVEL, PressReading

_POLL = 0.05
# The drive shows its position to fewer digits than it takes.
_POSITION_SLACK = 15


class PressAxis:
    def __init__(
        self,
        retries: RetryPolicy,
        interlocks: Interlocks,
        cross_check: PressCrossCheck | None,
        now: Callable[[], float],
        check_in: Callable[[], None],
        note: Callable[[str], None],
    ) -> None:
        self._retries = retries
        self._bench = retries.bench
        self._interlocks = interlocks
        self._cross_check = cross_check
        self._now = now
        self._check_in = check_in
        self._note = note
        self._cell = retries.bench.rig.calibration.load_cell
        self._converter = Converter(retries.bench.rig)
        # From the start of the run. Unlike the drive's position, it survives a power cut.
        self.travel = 0.0
        self.position: float | None = None
        self.force = math.nan
        self.force_read_at = -math.inf
        self._volts = math.nan
        # The distance of a stroke since which the force has not been read at rest.
        self._fresh_stroke = 0.0
        # The last gap that was read, and the travel then.
        self._gap = (math.nan, 0.0)
        self.gap_uncertainty = 0.0
        self._gap_is_failing = False
        self._is_travel_known = False
        self.joint: JointWatch | None = None

    def read_force(self) -> Raw:
        assert self._cell is not None
        raw, spike = read_without_spike(
            lambda: self._retries.essential("force_gauge", self._read_cell),
            self._volts,
            self._cell.uncertainty * self._cell.sensitivity,
        )
        excess = self._cell.force(spike.value) - self.force if spike else 0.0
        stroke, self._fresh_stroke = self._fresh_stroke, 0.0
        # A grease resists only while it is moved, so its peak is over by the second reading.
        if excess * stroke > 0:
            self._note(f"a force peak of {excess:+.0f} N at the end of a stroke passed at once, and is left out")
        elif spike:
            self._retries.warn(f"a spike of {excess:+.0f} N in the load cell's reading is left out")
        self._interlocks.check_force(self.force)
        return raw

    def read_gap(self, essential: bool = False) -> Raw:
        """With `essential`, the press is steered by it."""
        if self._cross_check and self._cross_check.gap_fault:
            if essential:
                raise Trip(f"{self._cross_check.gap_fault}, and this step moves by the gap")
            return Raw.bad(self._now(), "implausible")
        previous, travel = self._gap
        largest_step = abs(self.travel - travel) + 2 * self.gap_uncertainty + GAP_NOISE
        raw, spike = read_without_spike(partial(self._read_gauge, essential), previous, largest_step)
        if spike:
            self._retries.warn(
                f"a spike of {(spike.value - raw.value) * 1e6:+.1f} µm in the gap gauge's reading is left out"
            )
        if raw.status == OK:
            self._gap = raw.value, self.travel
            self.gap_uncertainty = (
                COVERAGE_FACTOR * thickness_input(self._bench.rig, raw.value, raw.accuracy).uncertainty
            )
        return raw

    def read(self, needs_gap: bool = False) -> PressReading:
        """Force, gap and travel, checked against each other."""
        reading = self._cross_checked(self._read_gauges(needs_gap), needs_gap)
        if needs_gap and math.isnan(reading.thickness):
            # Raises, since the gauge has just been found wrong.
            self.read_gap(essential=True)
        return reading

    def rest(self, seconds: float) -> None:
        self._check_in()
        self._bench.clock.sleep(seconds)

    def lose_track(self, travel: float | None = None) -> None:
        """The actuator may not have gone where it counts itself to be."""
        self.travel = self.travel if travel is None else travel
        if self._cross_check:
            self._cross_check.lose_track()

    def readings(self, needs_gap: bool) -> dict[str, Raw]:
        """For a scan. While the run holds, what cannot be read is marked so."""
        jobs: dict[str, tuple[str, Callable[[], Raw]]] = {
            "load_cell": ("force_gauge", self.read_force),
            "gap": ("gap_gauge", lambda: self.read_gap(needs_gap)),
            "position": ("press", self._read_position),
        }
        readings: dict[str, Raw] = {}
        for name, (role, read) in jobs.items():
            try:
                readings |= {name: read()} if role in self._bench else {}
            except Outage as outage:
                readings[name] = Raw.bad(self._now(), "no-reply")
                self._retries.report(outage)
        if (position := readings.get("position")) is not None:
            readings["travel"] = position._replace(value=self.travel) if position.status == OK else position
            if position.status == readings["load_cell"].status == OK:
                thickness = self._converter.thickness(readings.get("gap", ABSENT).value)
                try:
                    self._cross_checked(PressReading(self.force, thickness, self.travel), needs_gap)
                except Outage as outage:
                    self._retries.report(outage)
        return readings

    def stroke(self, distance: float, speed: float, is_far_enough: Callable[[float], bool]) -> None:
        """One short move, during which only force and position are read.

        It is never sent twice: after any failure the actuator is stopped and asked where it is.
        """
        self._read_position()
        self._interlocks.check_travel(self.travel + distance)
        press, settings = self._bench["press"], self._bench.rig.press
        assert settings is not None
        due = self._now() + abs(distance) / speed
        deadline = due + 2 * abs(distance) / speed + 2
        unanswered_until = self._now() + (UNANSWERED_TRAVEL[0] + settings.backlash) / speed + _POLL
        force_before = self.force if self.force >= settings.contact_force else math.nan
        self._is_travel_known, self._fresh_stroke = False, distance
        try:
            press.attempt(lambda _: press.energise(lambda drive: drive.move(distance, speed)))
            self._bench.clock.sleep(_POLL)
            # Until the move is due to end, asking the drive would only take time from the load cell.
            while self._now() < due or self._follow(press.attempt(lambda drive: drive.motion()), distance):
                self._check_in()
                self._bench["force_gauge"].attempt(self._read_cell)
                self._interlocks.check_force(self.force)
                if self.joint:
                    self.joint.feel(self.force)
                # Under load, a stroke that the load cell does not feel is not taken to its end.
                is_unfelt = abs(self.force - force_before) < FORCE_NOISE and self._now() > unanswered_until
                if is_far_enough(self.force) or is_unfelt or self._now() > deadline:
                    break
                self._bench.clock.sleep(_POLL)
            else:
                return
        except Alarm as alarm:
            self._stop()
            self.lose_track()
            raise consequence(alarm) from alarm
        except InstrumentError as error:
            self._stop()
            self._retries.warn(f"{error}; the move was stopped")
        except BaseException:
            self._stop()
            raise
        else:
            self._stop()
        if not self._retries.essential("press", lambda drive: drive.off() or drive.is_off()):
            raise Outage(f"{press.driver.link.label} does not come to rest")
        self._read_position(distance)

    def _read_gauges(self, needs_gap: bool) -> PressReading:
        gap = self.read_gap(needs_gap).value if "gap_gauge" in self._bench else math.nan
        self.read_force()
        return PressReading(self.force, self._converter.thickness(gap), self.travel)

    def _cross_checked(self, reading: PressReading, needs_gap: bool) -> PressReading:
        if self._cross_check and self._is_travel_known:
            read_again = partial(self._read_gauges, needs_gap)
            reading = self._cross_check.check(self._now, reading, read_again, self.gap_uncertainty)
        if self.joint:
            self.joint.note(JointReading(reading.force, reading.thickness))
        return reading

    def _read_gauge(self, essential: bool) -> Raw:
        call = self._retries.essential if essential else self._retries.optional
        try:
            reading = call("gap_gauge", lambda gauge: gauge.read())
        except BadReading as error:
            if not self._gap_is_failing and error.status != "no-reply":
                self._retries.warn(str(error))
            self._gap_is_failing = True
            return Raw.bad(self._now(), error.status)
        self._gap_is_failing = False
        return Raw(self._now(), reading.value, reading.accuracy, OK)

    def _stop(self) -> None:
        with contextlib.suppress(InstrumentError):
            self._bench["press"].driver.off()

    def _read_cell(self, meter: Any) -> Raw:
        assert self._cell is not None
        reading = meter.read()
        self._volts = reading.value
        self.force, self.force_read_at = self._cell.force(reading.value), self._now()
        return Raw(self._now(), reading.value, reading.accuracy, OK)

    def _read_position(self, under_way: float = 0.0) -> Raw:
        motion = self._retries.essential("press", lambda drive: drive.motion())
        self._follow(motion, under_way)
        return Raw(self._now(), motion.position, self._bench["press"].driver.resolution, OK)

    def _follow(self, motion: Motion, under_way: float) -> bool:
        slack = _POSITION_SLACK * self._bench["press"].driver.resolution
        change = motion.position - (motion.position if self.position is None else self.position)
        if motion.position == 0 and abs(change) > abs(under_way) + slack:
            self._retries.warn("the actuator's position went back to zero, as after a power cut; travel is kept")
            self.lose_track()
        else:
            self.travel += change
        self.position, self._is_travel_known = motion.position, not motion.moving
        return motion.moving
