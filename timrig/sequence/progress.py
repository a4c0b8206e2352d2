"""Which steps are done, which is next, and how long the rest may take."""

import dataclasses
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..analysis.scan import OK
from ..config.recipe import Recipe, Target
from ..config.rig import Rig
from .events import (
    Connected,
    Event,
    Forecast,
    PointRecorded,
    ScanTaken,
    StateChanged,
    StepFinished,
    StepSkipped,
    StepStarted,
)
from .planning import step_duration
from .preflight import force_of
from .states import State


@dataclass
class History:
    """What a resumed run takes over from its file."""

    time: float = 0.0
    finished: set[int] = field(default_factory=set)
    goal: StepStarted | None = None
    connected: Connected | None = None
    # The last scan in which force and position were both read, and the span of the travel.
    last_stance: ScanTaken | None = None
    first_position: float | None = None
    furthest_travel: float = 0.0
    began_unloading: bool = False

    @classmethod
    def of(cls, events: Iterable[Event]) -> "History":
        history = cls()
        for event in events:
            history.time = max(history.time, event.time)
            match event:
                case Connected():
                    history.connected = event
                case StepStarted():
                    history.goal, history.began_unloading = event, False
                case StateChanged(state=State.UNLOADING):
                    history.began_unloading = True
                case StepSkipped(step=step) | StepFinished(step=step):
                    history.finished.add(step)
                case PointRecorded(point=point) if point.step is not None:
                    history.finished.add(point.step)
                case ScanTaken(scan=scan) if scan.channel("travel").status == scan.channel("load_cell").status == OK:
                    history.last_stance = event
                    history.furthest_travel = max(history.furthest_travel, scan.channel("travel").value)
                    if history.first_position is None:
                        history.first_position = scan.channel("position").value
        return history


class Progress:
    def __init__(self, rig: Rig, recipe: Recipe, targets: Iterable[Target], history: History) -> None:
        self._rig = rig
        self._recipe = recipe
        self.pending: deque[tuple[int, Target, float]] = deque()
        self._last_planned: Target | None = None
        self._expected = self._expected_later = self._expected_so_far = self._taken = 0.0
        for step, target in enumerate(targets):
            if step not in history.finished:
                self._plan(step, target)
        self._submitted = len(self.pending) + len(history.finished)
        self._unfinished = history.goal if history.goal and history.goal.step not in history.finished else None
        self._direction = history.goal.direction if history.goal else None
        self.previous = history.goal
        self.goal: StepStarted | None = None
        self._target: Target | None = None

    @property
    def needs_press(self) -> bool:
        return self._target is not None and self._target.load is not None

    def submit(self, target: Target) -> None:
        self._plan(self._submitted, target)
        self._submitted += 1

    def begin(self, now: float) -> StepStarted:
        """An `advance` gets its travel from `aim`, once the specimen is touched."""
        step, target, self._expected = self.pending.popleft()
        self._expected_later -= self._expected
        self._target = target
        settings = {s.kind: s.value for s in (target.load, target.heat, target.coolant) if s}
        self.goal = StepStarted(
            now,
            step,
            str(target),
            force=force_of(self._rig, target.load, self._recipe),
            thickness=settings.get("thickness"),
            heater=settings.get("heater"),
            specimen_temperature=settings.get("specimen_temperature"),
            coolant=settings.get("coolant"),
            hold=target.hold,
            record=target.record,
            cycle=target.cycle,
        )
        return self.goal

    def aim(self, now: float, force: float, thickness: float, travel: float) -> StepStarted:
        """Fix the goal's travel and direction from where the press stands. A resumed step keeps those it had."""
        goal, load = self.goal, self._target.load if self._target else None
        assert goal is not None
        if self._unfinished and self._unfinished.step == goal.step:
            goal = self._unfinished
        elif load is not None:
            previous = self.previous
            if goal.force is not None:
                closing = goal.force - (previous.force if previous and previous.force else force)
            elif goal.thickness is not None:
                closing = (previous.thickness if previous and previous.thickness else thickness) - goal.thickness
            else:
                closing = load.value
                start = previous.travel if previous and previous.travel is not None else travel
                goal = dataclasses.replace(goal, travel=start + load.value)
            if previous is None or closing:
                self._direction = "loading" if closing > 0 or previous is None else "unloading"
            goal = dataclasses.replace(goal, direction=self._direction)
        self.goal = self.previous = dataclasses.replace(goal, time=now)
        return self.goal

    def finish_step(self, now: float) -> None:
        if self.goal:
            self._taken += now - self.goal.time
            self._expected_so_far += self._expected
        self.goal = None

    def time_left(self, now: float, forecast: Forecast | None = None) -> float:
        """The plan, scaled by how the steps so far have compared with it."""
        # A time constant on both sides keeps one odd step from deciding the pace.
        steadying = self._rig.time_constant or 1.0
        pace = (self._taken + steadying) / (self._expected_so_far + steadying)
        current = max(pace * self._expected - (now - self.goal.time), 0.1 * self._expected) if self.goal else 0.0
        if forecast and self.goal and now - self.goal.time > self._expected / 2:
            current = forecast.time_to_go
        return current + (pace * self._expected_later if self.pending else 0.0)

    def _plan(self, step: int, target: Target) -> None:
        expected = step_duration(self._rig, self._recipe.settling, self._last_planned, target)
        self.pending.append((step, target, expected))
        self._last_planned = target
        self._expected_later += expected
