"""The state machine. Each state is a short method that returns the next state."""

import contextlib
import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..analysis.conditions import Conditions
from ..analysis.results import Estimate
from ..analysis.scan import Scan
from ..bench.bench import Bench
from ..bench.safing import OUTPUT_ROLES
from ..bench.trouble import Outage, Trip
from ..config.quantities import STANDARD_GRAVITY
from ..config.recipe import Recipe, Target
from . import continuity
from .commands import Command, Halt, Inbox, Loaded, Message
from .ending import confirm_off
from .events import (
    Asked,
    Connected,
    Event,
    Note,
    PointRecorded,
    RunEnded,
    ScanTaken,
    StateChanged,
    StepFinished,
    StepSkipped,
)
from .loading import Loading
from .manual import Hand, Order
from .monitor import Monitor
from .progress import History, Progress
from .settling import Judge
from .states import State, is_allowed

_CORRECTION_INTERVAL = 5.0
_LONGEST_HOLD_BACK_OFF = 240.0
_COOL_WITHIN = 0.5


@dataclass(frozen=True)
class Job:
    """`scripted` runs get their steps through the inbox, or if also `manual`, orders. A resumed run has a `history`."""

    recipe: Recipe
    scripted: bool = False
    manual: bool = False
    reads_every_probe: bool = False
    history: History = field(default_factory=History)
    accept_changes: bool = False


class _Divert(Exception):
    """A command has changed what comes next."""


class Machine:
    """Runs once. `emit` must have stored an event by the time it returns; `check_in` may raise `Trip`."""

    def __init__(
        self,
        bench: Bench,
        job: Job,
        emit: Callable[[Event], None],
        check_in: Callable[[], None] = lambda: None,
    ) -> None:
        for connection in bench.connections.values():
            connection.reset()
        self.inbox = Inbox()
        self.state = State.IDLE
        # What went wrong in the program itself, if that is what ended the run.
        self.crash: BaseException | None = None
        self._bench = bench
        self._job = job
        self._emit = emit
        self._outer_check_in = check_in
        self._monitor = Monitor(bench, job.recipe, job.history.time, self._check_in, self.warn, self._on_scan)
        if job.reads_every_probe:
            self._monitor.scanner.ambient_every = 1
        self._now = self._monitor.now
        self.is_virtual = self._monitor.is_virtual
        self._progress = Progress(bench.rig, job.recipe, () if job.scripted else job.recipe.targets(), job.history)
        self._loading = None
        if "press" in bench:
            self._loading = Loading(bench.rig, self._monitor.mechanics, bench["press"].driver.resolution)
        self.hand = Hand(bench.rig, self._monitor, self._loading, self._note) if job.manual else None
        self._monitor.interlocks.allows_backing_off = job.manual
        self._judge: Judge | None = None
        self._entered_at = self._correction_due = self._now()
        self._load_held = False
        self._asked_for: float | None = None
        self._expects_steps = job.scripted
        self._is_checked = self._is_touching = self._is_aimed = self._is_paused = self._is_stopping = False
        self._is_unloaded = not (self._loading and job.recipe.finish.unload) or job.manual
        self._is_cool = not ("cooler" in bench and job.recipe.finish.stop_chiller)
        self._flags: list[str] = []
        self._trouble = ""
        self._holds, self._held_for = 0, 0.0

    def run(self) -> RunEnded:
        """Returns, with the bench made safe as far as it can be, however the run ends."""
        status, cause = "complete", ""
        try:
            self._follow_states()
            if self._is_stopping:
                status, cause = "interrupted", "stopped by the operator"
        except Halt as halt:
            status, cause = halt.status, str(halt)
        except Trip as trip:
            status, cause = "aborted", str(trip)
        except BaseException as error:
            self.crash = error
            status, cause = "aborted", f"internal error: {error!r}"
        return self._secure(status, cause)

    def warn(self, text: str) -> None:
        self._emit(Note(self._now(), "warning", text))

    def _note(self, text: str) -> None:
        self._emit(Note(self._now(), "info", text))

    def _follow_states(self) -> None:
        following = State.CONNECTING
        while following is not State.SECURING:
            self._enter(following, self._trouble if following is State.HOLDING else "")
            try:
                following = getattr(self, f"_{following}")()
            except _Divert:
                following = self._next()
            except Outage as outage:
                if self.state is State.CONNECTING:
                    raise Trip(str(outage)) from outage
                self._monitor.heating.forget_heater()
                self._bench.send_off()
                self._monitor.cut_scan_short()
                self._trouble, following = str(outage), State.HOLDING

    def _enter(self, state: State, reason: str = "") -> None:
        if not is_allowed(self.state, state):
            raise RuntimeError(f"no transition from {self.state} to {state}")
        self.state, self._entered_at = state, self._now()
        self._monitor.scanner.is_settling = state is State.SETTLING
        self._emit(StateChanged(self._now(), state.value, reason))

    def _next(self) -> State:
        if self._is_paused:
            return State.PAUSED
        if not self._is_checked:
            return State.SECURING if self._is_stopping else State.CHECKING
        if self._progress.goal is None and self._progress.pending:
            goal = self._progress.begin(self._now())
            self._monitor.needs_gap = goal.thickness is not None
            self._is_aimed, self._flags, self._holds, self._held_for = False, [], 0, 0.0
        if self._progress.goal:
            if self._bench.rig.hand_loading and self._progress.goal.force not in (None, self._asked_for):
                return State.ASKING
            needs_approach = self._loading and self._progress.needs_press and not self._is_touching
            return State.APPROACHING if needs_approach else State.MOVING
        if self._expects_steps:
            return State.MANUAL if self.hand else State.WAITING
        self._monitor.needs_gap = False
        if not self._is_unloaded:
            return State.UNLOADING
        return State.SECURING if self._is_cool else State.COOLING

    def _connecting(self) -> State:
        # Outputs first: configuring one switches it off, whoever left it on.
        for role in sorted(self._bench.connections, key=lambda role: role not in OUTPUT_ROLES):
            self._monitor.access.essential(role, lambda _: None)
        identities = {each.spec.name: each.identity or "" for each in self._bench.connections.values()}
        history = self._job.history
        changes = continuity.changed_instruments(history, identities)
        changes += continuity.take_over_press(self._bench.rig, history, self._monitor.mechanics)
        if changes and self._progress.pending and not self._job.accept_changes:
            raise Trip(f"the bench has changed: {'; '.join(changes)}. To go on all the same, use --accept-changes")
        for change in changes:
            self.warn(f"resumed although {change}")
        self._emit(Connected(self._now(), datetime.datetime.now(datetime.UTC).isoformat(), identities))
        for warning in self._bench.rig.expired_calibrations(datetime.date.today()):
            self.warn(warning)
        self._monitor.watch_force()
        return State.CHECKING

    def _checking(self) -> State:
        """One whole scan passes the interlocks before anything is switched on."""
        while not (self._tick() and self._monitor.interlocks.sees_both_bars()):
            pass
        self._is_checked = True
        return self._next()

    def _approaching(self) -> State:
        assert self._loading is not None and self._progress.goal is not None
        while not self._loading.approach(self._progress.goal):
            self._tick(idle=False)
        self._is_touching = True
        return State.MOVING

    def _asking(self) -> State:
        """The heater is off, since a hand is at the bench and the joint may be open."""
        goal = self._progress.goal
        assert goal is not None and goal.force is not None
        self._monitor.heating.heater_off()
        self._asked_for = None
        kilograms, load = goal.force / STANDARD_GRAVITY, goal.label.partition(",")[0]
        text = f"put {goal.force:.1f} N ({kilograms:.2f} kg) on the specimen, for {load}"
        self._emit(Asked(self._now(), text, goal.force))
        while self._asked_for is None:
            self._idle(self._tick)
        return self._next()

    def _moving(self) -> State:
        if not self._is_aimed:
            self._aim()
        goal = self._progress.goal
        assert goal is not None
        self._monitor.heating.apply(goal)
        while self._loading and not self._loading.nudge(goal) and not self._has_timed_out():
            self._tick(idle=False)
        return State.SETTLING

    def _aim(self) -> None:
        stance = (math.nan, math.nan, 0.0)
        if self._loading:
            self._loading.new_step()
            stance = self._monitor.mechanics.stance(self._monitor.needs_gap)
        goal = self._progress.aim(self._now(), *stance)
        self._is_aimed = True
        if self._job.history.goal and self._job.history.goal.step == goal.step:
            self._flags.append("resumed")
        self._emit(goal)

    def _settling(self) -> State:
        assert self._progress.goal is not None
        # A scan begun during the move would be of no use to the point.
        self._monitor.restart_scan()
        self._judge = judge = Judge(
            self._monitor.reducer, self._monitor.knowledge, self._job.recipe.settling, self._progress.goal
        )
        while not (judge.criteria and (judge.is_settled or self._has_timed_out() or "forced" in self._flags)):
            self._keep_load()
        return State.RECORDING

    def _recording(self) -> State:
        assert self._judge is not None
        if (goal := self._progress.goal) and not goal.record:
            self._emit(StepFinished(self._now(), goal.step))
        else:
            self._emit(PointRecorded(self._now(), self._judge.point(dict.fromkeys(self._flags))))
        self._progress.finish_step(self._now())
        return self._next()

    def _waiting(self) -> State:
        while self._expects_steps and not self._progress.pending:
            self._idle(self._keep_load)
        return self._next()

    def _manual(self) -> State:
        assert self.hand is not None
        try:
            while self._expects_steps:
                self._tick(idle=self.hand.work())
        finally:
            self.hand.let_go()
        return self._next()

    def _paused(self) -> State:
        """The heater stays as it is and the actuator at rest."""
        while self._is_paused:
            self._tick()
        return self._next()

    def _holding(self) -> State:
        """Outputs off, until a whole scan finds nothing wrong. The waits of one step add up to the limit."""
        access = self._monitor.access
        self._flags.append("held")
        self._holds += 1
        back_off = min(10.0 * 2**self._holds, _LONGEST_HOLD_BACK_OFF)
        is_off = False
        try:
            while True:
                troubles: list[str] = []
                access.gathered = troubles
                is_off = is_off or not self._bench.make_safe(rounds=1)
                while not self._tick():
                    pass
                held = self._now() - self._entered_at
                if not troubles and held >= back_off and self._actuator_follows(troubles):
                    self._held_for += held
                    return self._next()
                if self._held_for + held > self._bench.rig.limits.outage:
                    minutes = (self._held_for + held) / 60
                    raise Trip(f"{troubles[0] if troubles else self._trouble} (gave up after {minutes:.0f} min)")
        finally:
            access.gathered = None

    def _actuator_follows(self, troubles: list[str]) -> bool:
        try:
            if self._loading and self._loading.is_stalled:
                self._loading.probe()
        except Outage as outage:
            troubles.append(str(outage))
        return not troubles

    def _unloading(self) -> State:
        assert self._loading is not None
        self._monitor.heating.heater_off()
        while not self._loading.release():
            self._tick(idle=False)
        self._is_unloaded = True
        return self._next()

    def _cooling(self) -> State:
        self._monitor.heating.heater_off()
        while not self._has_timed_out():
            if (estimate := self._tick()) and self._is_column_cool(estimate):
                self._monitor.heating.stop_chiller()
                break
        else:
            self.warn("the column is still warm, so the chiller is left running")
        self._is_cool = True
        return self._next()

    def _is_column_cool(self, estimate: Estimate) -> bool:
        # Once unloaded, the hot bar cools through its insulation alone; the chiller only serves the cold one.
        bars = self._bench.rig.bars
        served = [bars.cold] if self._loading and self._job.recipe.finish.unload else [bars.hot, bars.cold]
        warmest = max(estimate.temperatures.get(s.name, 0.0) for bar in served if bar for s in bar.sensors)
        return warmest < (estimate.coolant or 0.0) + _COOL_WITHIN

    def _secure(self, status: str, cause: str) -> RunEnded:
        """Nothing here may raise before the outputs have been dealt with, not even the run file."""
        self._monitor.heating.forget_heater()
        self._bench.send_off()
        with contextlib.suppress(Exception):
            if status != "complete":
                self._monitor.cut_scan_short()
        with contextlib.suppress(Exception):
            self._enter(State.SECURING, cause)
        was_run_before = self._job.history.connected is not None
        is_safe, problem = confirm_off(self._bench, was_run_before, self._monitor.interlocks.coolant_is_running_away)
        with contextlib.suppress(Exception):
            if self._loading and self._monitor.mechanics.force > self._loading.contact_force:
                self._monitor.heating.stop_warming()
        if problem:
            status, cause = "aborted" if status == "complete" else status, "; ".join(filter(None, (cause, problem)))
        ended = RunEnded(self._now(), status, cause, is_safe)
        with contextlib.suppress(Exception):
            self._enter(State.ENDED)
        with contextlib.suppress(Exception):
            self._emit(ended)
        return ended

    def _keep_load(self) -> None:
        """A tick, and now and then a stroke against creep and thermal expansion."""
        goal = self._progress.goal or self._progress.previous
        if self._loading and goal and self._now() >= self._correction_due:
            if self._loading.nudge(goal):
                # A specimen that flows needs watching more closely.
                self._correction_due = self._now() + (_CORRECTION_INTERVAL if self._load_held else 0.5)
                self._load_held = True
            else:
                self._load_held = False
            self._tick(idle=False)
        else:
            self._tick()

    def _idle(self, tick: Callable[[], object]) -> None:
        # On a virtual clock time would race while the script thinks, so there it stands still.
        if self.is_virtual:
            self._check_in()
            self._obey(self.inbox.receive(wall_timeout=0.05))
        else:
            tick()

    def _tick(self, idle: bool = True) -> Estimate | None:
        self._obey(self.inbox.receive())
        return self._monitor.tick(idle)

    def _obey(self, message: Message | None) -> None:
        goal = self._progress.goal
        match message:
            case Target() if self._expects_steps:
                self._progress.submit(message)
            case str():
                self._note(message)
            case Order() if self.hand and self.state is not State.HOLDING:
                self.hand.take(message)
            case Loaded(force=force) if self.state is State.ASKING and goal:
                self._asked_for, self._monitor.hand_load = goal.force, force or goal.force
                self._bench.stand_in("load", self._monitor.hand_load)
            case Command.FINISH:
                self._expects_steps = self._is_paused = False
            case Command.TAKE_POINT if self.state is State.SETTLING:
                self._flags.append("forced")
            case Command.CONTINUE:
                self._is_paused = False
            case Command.PAUSE if not (self._is_paused or self.hand):
                self._is_paused = True
                self._divert()
            case Command.SKIP if goal:
                self._emit(StepSkipped(self._now(), goal.step))
                self._progress.finish_step(self._now())
                self._divert()
            case Command.STOP if self.state is State.HOLDING:
                raise Halt("interrupted", f"stopped by the operator while holding for: {self._trouble}")
            case Command.STOP if self.state not in (State.UNLOADING, State.COOLING):
                self._is_stopping |= bool(goal or self._progress.pending) or not self._is_checked
                self._progress.pending.clear()
                self._progress.goal = None
                self._is_paused = self._expects_steps = False
                self._divert()

    def _divert(self) -> None:
        # A hold and a pause end by their own conditions.
        if self.state not in (State.HOLDING, State.PAUSED):
            raise _Divert

    def _check_in(self) -> None:
        if self._bench.emergency.is_set():
            raise Trip("emergency stop")
        if self.inbox.halt:
            raise self.inbox.halt
        self._outer_check_in()

    def _has_timed_out(self) -> bool:
        goal = self._progress.goal
        held_until = goal.time + goal.hold if goal and goal.hold and self.state is State.SETTLING else 0.0
        return self._now() - max(self._entered_at, held_until) > self._job.recipe.settling.timeout

    def _on_scan(self, scan: Scan, conditions: Conditions, estimate: Estimate, is_whole: bool) -> None:
        criteria, forecast = {}, None
        if self._judge and is_whole and self.state is State.SETTLING and self._monitor.scan_began >= self._entered_at:
            self._judge.add(conditions, estimate)
            criteria, forecast = self._judge.criteria, self._judge.forecast
        goal = self._progress.goal
        time_left = None if self._job.scripted else self._progress.time_left(self._now(), forecast)
        self._emit(
            ScanTaken(
                self._now(),
                self.state.value,
                goal.step if goal else None,
                scan,
                estimate,
                criteria,
                time_left,
                forecast,
            )
        )
