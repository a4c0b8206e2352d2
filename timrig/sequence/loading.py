"""The load loop: reaches a force, a thickness or a travel, one short stroke at a time.

No stroke is longer than the stiffest possible joint allows, so it could run to its end unwatched without passing
the target or the force limit. Within that bound it is aimed with the stiffness learnt from earlier strokes.
"""

import math
from collections import deque

from ..bench.interlocks import force_ceiling
from ..bench.mechanics import Mechanics, Stance
from ..bench.trouble import Outage, Trip
from ..config.rig import Rig
from .events import StepStarted

_FIRST_STROKE = 2e-6
_STROKE_TIME = 0.3
_LONGEST_STROKE_TIME = 2.0
_AIM = 0.9
# Smaller changes than these are lost in the noise.
_FORCE_NOISE, _GAP_NOISE = 0.5, 0.4e-6
_UNANSWERED_TRAVEL = (20e-6, 50e-6)
_CLEARANCE = 0.1e-3
_MOST_STALLS = 3
_FRAME_SAMPLES = 4
_FRAME_MARGIN = 2.0


class Loading:
    def __init__(self, rig: Rig, mechanics: Mechanics, resolution: float) -> None:
        assert rig.press is not None and rig.calibration.load_cell is not None
        self._press = rig.press
        self._cell_uncertainty = rig.calibration.load_cell.uncertainty
        self._ceiling = force_ceiling(rig)
        self.contact_force = rig.press.contact_force
        self._mechanics = mechanics
        self._resolution = resolution
        self._stiffest = rig.press.max_stiffness
        self.stiffness = rig.press.max_stiffness
        self._frame_stiffnesses: deque[float] = deque(maxlen=_FRAME_SAMPLES)
        # The share of the actuator's travel that closes the gap.
        self._closing_share = 1.0
        self._longest_stroke = 0.0
        self._last_response: Stance | None = None
        self._released_at: float | None = None
        self._stalls = 0
        self.is_stalled = False

    def approach(self, goal: StepStarted) -> bool:
        """One stroke toward the specimen. Returns whether it is touched, or the goal's thickness reached."""
        stance = self._mechanics.stance(goal.thickness is not None)
        touch = min(self._press.contact_force, goal.force or math.inf)
        room = stance.thickness - (goal.thickness or math.nan)
        if stance.force >= touch or room <= _GAP_NOISE:
            return True
        gentle = min(5 * self._press.contact_force, goal.force or math.inf)
        distance = (gentle - stance.force) / self._stiffest + self._cell_uncertainty / (2 * self._stiffest)
        self._stroke(stance, room if room < distance else distance, self._press.approach_speed, gentle)
        return False

    def nudge(self, goal: StepStarted) -> bool:
        """One stroke toward the goal, unless it is there; then returns True."""
        stance = self._mechanics.stance(goal.thickness is not None)
        if goal.force is not None:
            error = goal.force - stance.force
            finest = self.stiffness * self._resolution
            if abs(error) <= max(min(0.001 * goal.force, self._cell_uncertainty / 4), _FORCE_NOISE, 0.75 * finest):
                return True
            allowed_overshoot = max(0.02 * goal.force, self._cell_uncertainty) / 2
            distance = min(_AIM * abs(error) / self.stiffness, (abs(error) + allowed_overshoot) / self._bound())
        elif goal.thickness is not None:
            error = stance.thickness - goal.thickness
            if abs(error) <= max(_GAP_NOISE, self._resolution):
                return True
            distance = abs(error) * max(_AIM, 0.5 / self._closing_share)
        else:
            error = (stance.travel if goal.travel is None else goal.travel) - stance.travel
            if abs(error) <= 5.5 * self._resolution:
                return True
            # Short, since a stall that begins or ends within a stroke goes unseen for that stroke.
            distance = min(abs(error), _UNANSWERED_TRAVEL[1])
        self._stroke(stance, math.copysign(distance, error), self._press.max_speed, goal.force)
        return False

    def release(self) -> bool:
        """One stroke away from the specimen. Returns whether it is free."""
        stance = self._mechanics.stance()
        if stance.force >= self._press.contact_force:
            self._released_at = None
        elif self._released_at is None:
            self._released_at = stance.travel
        elif self._released_at - stance.travel >= _CLEARANCE - self._resolution:
            return True
        self._stroke(stance, -_CLEARANCE, self._press.max_speed)
        return False

    def probe(self) -> None:
        """After a stall, back off a little to see whether anything follows; `Outage` if not.

        Going forward would be unsafe, since a dead load cell looks just like a stall.
        """
        self._longest_stroke, self._last_response = 0.0, None
        while self._last_response is None or self._last_response.travel != self._mechanics.travel:
            self._stroke(self._mechanics.stance(), -_UNANSWERED_TRAVEL[0], self._press.approach_speed)
        self.is_stalled = False

    def new_step(self) -> None:
        self._stalls = 0

    def _stroke(self, before: Stance, distance: float, top_speed: float, stop_at: float | None = None) -> None:
        if distance > 0 and before.force < -5 * self._cell_uncertainty:
            raise Trip(f"the load cell reads {before.force:.0f} N; check its cable, excitation and offset")
        headroom = (self._ceiling - _FORCE_NOISE - before.force) / self._stiffest // self._resolution * self._resolution
        if distance > 0 and headroom <= 0:
            raise Trip(f"over-force: at {before.force:.0f} N any further move could pass the limit")
        headroom = headroom if distance > 0 else max(headroom, _FIRST_STROKE)
        longest = min(max(2 * self._longest_stroke, _FIRST_STROKE), top_speed * _LONGEST_STROKE_TIME, headroom)
        length = max(round(min(abs(distance), longest) / self._resolution), 1) * self._resolution
        self._longest_stroke, sign = max(self._longest_stroke, length), math.copysign(1.0, distance)
        self._mechanics.stroke(
            sign * length,
            min(length / _STROKE_TIME, top_speed),
            lambda force: stop_at is not None and sign * (force - stop_at) >= 0,
        )
        after = self._mechanics.stance()
        self._check_sense(before, after, sign * length)
        self._learn(before, after)
        self._check_response(before, after)

    def _learn(self, before: Stance, after: Stance) -> None:
        moved = abs(after.travel - before.travel)
        if moved < self._resolution / 2:
            return
        force_change, gap_change = abs(after.force - before.force), abs(after.thickness - before.thickness)
        seen = max(force_change, _FORCE_NOISE) / moved
        self.stiffness = seen if force_change > _FORCE_NOISE else min(self.stiffness, seen)
        if force_change > self._cell_uncertainty and seen > self._stiffest:
            self._stiffest = 1.25 * seen
        if not math.isnan(gap_change):
            self._closing_share = min(max(gap_change, _GAP_NOISE) / moved, 1.0)
            # What the gap did not take up, the frame did; backlash would pass for a soft frame.
            frame_travel = moved - gap_change - self._press.backlash - 2 * _GAP_NOISE
            if force_change > self._cell_uncertainty / 4:
                self._frame_stiffnesses.append(force_change / frame_travel if frame_travel > 0 else math.inf)

    def _bound(self) -> float:
        """The stiffest that the joint can become: however a specimen hardens, the frame and its springs still give."""
        if len(self._frame_stiffnesses) < _FRAME_SAMPLES:
            return self._stiffest
        return min(self._stiffest, _FRAME_MARGIN * max(self._frame_stiffnesses))

    def _check_sense(self, before: Stance, after: Stance, distance: float) -> None:
        """Catches a wrong direction or unit in the rig file while the strokes are still micrometres."""
        closed = (before.thickness - after.thickness) * math.copysign(1.0, distance)
        is_free = max(before.force, after.force) < self._press.contact_force
        backwards = distance < 0 and after.force - before.force > 2 * self._cell_uncertainty
        if backwards or (is_free and closed < -abs(distance) / 2 - 3 * _GAP_NOISE):
            raise Trip("the actuator moves the wrong way; check its closing_direction")
        if is_free and closed > 4 * abs(distance) + 10 * _GAP_NOISE:
            raise Trip(
                f"a move of {abs(distance) * 1e6:.1f} µm changed the gap by {closed * 1e6:.1f} µm; "
                "check the units of the actuator and of the gap gauge"
            )

    def _check_response(self, before: Stance, after: Stance) -> None:
        """Without an encoder the drive counts on through a stall, so only force and gap can show one."""
        last = self._last_response or before
        force_follows = abs(after.force - last.force) > self._cell_uncertainty / 2
        gap_is_still = abs(after.thickness - last.thickness) < 5 * _GAP_NOISE
        self._last_response = last if gap_is_still and not force_follows else after
        least, most = _UNANSWERED_TRAVEL
        allowed = min(max((self._ceiling - after.force) / self._stiffest, least), most) + self._press.backlash
        unanswered = abs(after.travel - self._last_response.travel)
        if unanswered > allowed:
            self._mechanics.travel = last.travel
            self._last_response, self._longest_stroke = None, 0.0
            self._stalls += not self.is_stalled
            self.is_stalled = True
            raise (Trip if self._stalls > _MOST_STALLS else Outage)(
                f"actuator stall: {unanswered * 1e6:.0f} µm of travel changed neither force nor gap; "
                "the actuator is stuck or the load cell is dead"
            )
