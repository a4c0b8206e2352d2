"""Load cell, gap gauge and actuator against each other: which is wrong, and how high the force may really be."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...config.rig import Rig
from ..errors import Trip
from .frame_gauge import Discrepancy, FrameGauge
from .interlocks import force_ceiling
from .specimen_checks import YieldCheck
from .stroke_checks import FORCE_NOISE, GAP_NOISE, FreeTravelCheck, PressReading, over_force_in_doubt
from .thermal_expansion import Moment, ThermalExpansion

_MOST_DISCREPANCIES = 2
# About the most deflection that the frame's allowances let pass.
_LONGEST_UNDETECTED = 15e-6
# Travel that the load cell may leave unanswered at no cost: on springs it is a newton or two.
_GRACE_TRAVEL = 2e-6
_LEAST_GAP_RESPONSE = 1e-6
# A specimen that takes this share of a move is soft, and so a gap that stands still is wrong.
_SOFT = 0.25
# A joint that has become this many times stiffer may have stopped yielding.
_HARDENED = 3.0


class _GapResponse(NamedTuple):
    """The last reading in which the gap had moved; and the joint's stiffness then, if the specimen was soft."""

    time: float
    reading: PressReading
    soft_stiffness: float | None


class PressCrossCheck:
    """Takes readings with the press at rest. `is_by_hand` allows for an operator at the open press."""

    def __init__(
        self, rig: Rig, expansion: ThermalExpansion, frame: FrameGauge, warn: Callable[[str], None], is_by_hand: bool
    ) -> None:
        assert rig.press is not None and rig.calibration.load_cell is not None
        self._rig = rig
        self._press = rig.press
        self._expansion = expansion
        self.frame = frame
        self.yielding = YieldCheck()
        self._free_travel = FreeTravelCheck(rig.press.contact_force)
        self._warn = warn
        self._is_by_hand = is_by_hand
        self._cell_uncertainty = rig.calibration.load_cell.uncertainty
        self._force_response = max(FORCE_NOISE, self._cell_uncertainty / 10)
        self._last: PressReading | None = None
        self._last_at = 0.0
        self._compared: PressReading | None = None
        # The force when the load cell last changed, and how far the frame has been closed since.
        self._cell_response: tuple[float, Moment] | None = None
        self._unanswered = 0.0
        self._gap_response: _GapResponse | None = None
        self._joint_stiffness, self._stiffness_found_at = 0.0, -math.inf
        self._is_undecided = False
        self._discrepancies = 0
        # What the frame has shown that the load cell missed; and as much again, which can build up before it shows.
        self._hidden_force = self._undetected_force = 0.0
        self._has_been_loaded = self._has_disagreed = False
        # Why the gap gauge is no longer believed.
        self.gap_fault = ""

    @property
    def is_in_doubt(self) -> bool:
        return self._has_disagreed or self._is_undecided

    def unseen_force(self) -> float:
        """How much the true force may be above the load cell's, were it stuck or reading low."""
        grown = self._expansion.seen_since(self._cell_response[1]) if self._cell_response and self._is_loaded() else 0.0
        closed = self._unanswered + grown - _GRACE_TRAVEL - self._press.backlash
        return self._hidden_force + self._undetected_force + max(closed, 0.0) * self.frame.stiffest

    def has_missed_expansion(self) -> bool:
        """The load cell has stood still while the column's length changed by more than it could fail to show."""
        if not (self._cell_response and self._is_loaded()):
            return False
        grown = self._expansion.least_seen_since(self._cell_response[1])
        # The specimen or the actuator may have taken it up.
        taken_up = max(-self._unanswered * math.copysign(1.0, grown) - GAP_NOISE, 0.0)
        return (abs(grown) - taken_up) * min(self._joint_stiffness, self.frame.stiffest) > self._cell_uncertainty

    def lose_track(self) -> None:
        """After a stall, a power cut or a move that failed, the travel no longer compares with earlier readings."""
        self.frame.forget_readings()
        self._last = self._compared = self._gap_response = None

    def check(
        self,
        now: Callable[[], float],
        reading: PressReading,
        read_again: Callable[[], PressReading],
        gap_uncertainty: float,
    ) -> PressReading:
        """Returns the reading, or a second one if the first did not fit. Raises `Trip`."""
        slack = 2 * gap_uncertainty + GAP_NOISE
        is_open = reading.force < self._press.contact_force
        if self._is_by_hand and is_open and self._last and self._last.travel == reading.travel:
            self.frame.forget_mounting()
            self._last = None
        discrepancy = None
        if self._gap_jump(now(), reading, slack) or self._compare(now(), reading, slack):
            reading = read_again()
            discrepancy = None if self._gap_jump(now(), reading, slack) else self._compare(now(), reading, slack)
        last, fault = self._last or reading, self._gap_jump(now(), reading, slack)
        self._has_been_loaded |= not is_open
        if not self._is_by_hand:
            self._free_travel.check(last, reading)
        reading = reading._replace(thickness=math.nan) if fault else reading
        self._follow(now(), last, reading, max(gap_uncertainty, _LEAST_GAP_RESPONSE))
        if fault := fault or (self._stuck_gap(discrepancy, reading, slack) if discrepancy else ""):
            if not self._has_been_loaded:
                raise Trip(f"{fault}; check the units of the actuator and of the gap gauge, and the gauge's view")
            self.gap_fault = fault
            self._warn(f"{fault}; its readings are left out from here on")
            reading = reading._replace(thickness=math.nan)
        self._last, self._last_at = reading, now()
        self._is_undecided = discrepancy is not None and not fault and self._may_be_stalled(reading)
        if discrepancy and not (fault or self._is_undecided):
            self._note(discrepancy, is_at_rest=discrepancy.earlier.travel == reading.travel)
        if not (is_open or math.isnan(reading.thickness)):
            self.yielding.note(reading.force, reading.thickness, gap_uncertainty)
        self._check_limit(reading)
        return reading

    def _is_loaded(self) -> bool:
        return self._last is not None and self._last.force >= self._press.contact_force

    def _compare(self, now: float, reading: PressReading, slack: float) -> Discrepancy | None:
        if math.isnan(reading.thickness):
            return None
        compared = self._compared
        is_same_force = compared is not None and abs(reading.force - compared.force) < self._force_response
        if compared and is_same_force and abs(reading.deflection - compared.deflection) < GAP_NOISE:
            return None
        # A jump shows best against the reading just before it.
        if compared and self._last and self._last is not compared and not math.isnan(self._last.thickness):
            self.frame.keep(self._last_at, self._last)
        discrepancy = self.frame.compare(now, reading, slack)
        self._compared = None if discrepancy else reading
        return discrepancy

    def _follow(self, now: float, last: PressReading, reading: PressReading, gap_response: float) -> None:
        moved, force_change = reading.travel - last.travel, reading.force - last.force
        if moved and abs(force_change) > self._force_response:
            self._joint_stiffness, self._stiffness_found_at = abs(force_change / moved), now
        if self._cell_response is None or abs(reading.force - self._cell_response[0]) > self._force_response:
            self._cell_response, self._unanswered = (reading.force, self._expansion.moment(now)), 0.0
        elif not math.isnan(closed := reading.deflection - last.deflection):
            self._unanswered += closed
        elif self.gap_fault or self._is_loaded():
            self._unanswered += moved
        was_closing_freely = self._gap_response and self._gap_response.reading.force < self._press.contact_force
        if was_closing_freely and moved > 0 and abs(last.force) < self._press.contact_force <= reading.force:
            # The load cell shows contact where the gap stops closing, so earlier doubts were of lost steps.
            self._discrepancies, self._has_disagreed = 0, False
            self._hidden_force = self._undetected_force = 0.0
        if math.isnan(reading.thickness):
            return
        earlier = self._gap_response.reading if self._gap_response else reading
        yielded = abs(reading.thickness - earlier.thickness)
        if earlier is reading or yielded > gap_response:
            frame_share = abs(reading.force - earlier.force) / self.frame.softest
            is_soft = reading.force >= self._press.contact_force and yielded > _SOFT * max(
                yielded + frame_share, abs(reading.travel - earlier.travel)
            )
            self._gap_response = _GapResponse(now, reading, self._joint_stiffness if is_soft else None)

    def _gap_jump(self, now: float, reading: PressReading, slack: float) -> str:
        if (last := self._last) is None:
            return ""
        jump = reading.thickness - last.thickness
        possible = abs(reading.travel - last.travel) + slack + self._expansion.most_in(now - self._last_at)
        # A specimen that flows lets the force fall further between the load cell's reading and the gauge's.
        is_flowing = jump < 0 and reading.force < last.force
        from_frame = (2 if is_flowing else 1) * abs(reading.force - last.force) / self.frame.softest
        if abs(jump) > possible + from_frame:
            return f"the gap gauge jumped by {jump * 1e6:.0f} µm, which neither travel nor force explains"
        return ""

    def _stuck_gap(self, discrepancy: Discrepancy, reading: PressReading, slack: float) -> str:
        """The run then goes on by the load cell alone, so everything must point to the gauge."""
        response = self._gap_response
        if self._has_disagreed or response is None or response.soft_stiffness is None:
            return ""
        moved = reading.travel - response.reading.travel
        explains_it = abs(moved) > slack and 0 < discrepancy.hidden_force / moved < 2 * self.frame.stiffest
        cell_follows = self._stiffness_found_at > response.time and abs(self._unanswered) <= _GRACE_TRAVEL
        is_still_soft = self._joint_stiffness < min(_HARDENED * response.soft_stiffness, self.frame.softest / _HARDENED)
        if explains_it and cell_follows and is_still_soft:
            return f"the gap gauge seems stuck: it stood still while the specimen yielded to {abs(moved) * 1e6:.0f} µm"
        return ""

    def _may_be_stalled(self, reading: PressReading) -> bool:
        """Travel that neither gauge has answered is for the stall check, which holds before it stops."""
        response = self._gap_response
        has_gap_stood = response is not None and abs(reading.travel - response.reading.travel) > _GRACE_TRAVEL
        return has_gap_stood and abs(self._unanswered) > _GRACE_TRAVEL

    def _note(self, discrepancy: Discrepancy, is_at_rest: bool) -> None:
        """One in a move may be the motor's lost steps, so it only lowers the ceiling."""
        text = (
            f"the load cell and the frame disagree: the force changed by {discrepancy.force_change:z.0f} N, "
            f"but the frame gave {discrepancy.deflection * 1e6:.1f} µm, which takes about "
            f"{discrepancy.force_change + discrepancy.hidden_force:.0f} N"
        )
        self._has_disagreed = True
        self._hidden_force += max(discrepancy.hidden_force, 0.0)
        self._undetected_force = max(
            self._undetected_force, min(discrepancy.hidden_force, _LONGEST_UNDETECTED * self.frame.stiffest)
        )
        self._unanswered = 0.0
        self.frame.forget_readings()
        self._compared = None
        if discrepancy.stiffer_compliance and not is_at_rest:
            self.frame.allow(discrepancy.stiffer_compliance)
        else:
            self._discrepancies += 1
        if self._discrepancies > _MOST_DISCREPANCIES or (is_at_rest and discrepancy.hidden_force > 0):
            is_still = abs(discrepancy.force_change) < self._force_response
            raise Trip(
                f"{text}. Either the load cell is {'dead or drifting' if is_still else 'wrong'}, or the gap gauge is "
                "wrong; if both prove right, run `timrig calibrate frame` with this mounting"
            )
        self._warn(text)

    def _check_limit(self, reading: PressReading) -> None:
        unseen = self.unseen_force()
        may_be_over = reading.force <= force_ceiling(self._rig) < reading.force + unseen
        if may_be_over and not (self._is_by_hand or self._may_be_stalled(reading)):
            raise Trip(over_force_in_doubt(reading.force, unseen))
