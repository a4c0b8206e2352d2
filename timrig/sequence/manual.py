"""The operator's own hand on the bench, through the same loops and interlocks as a recipe."""

import dataclasses
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ..bench.mechanics import Stance
from ..config.recipe import Setting
from ..config.rig import Rig
from .events import StepStarted
from .loading import Loading
from .monitor import Monitor
from .preflight import force_of

_GAUGE_INTERVAL = 0.5
_STANCES_KEPT = 6


@dataclass(frozen=True)
class Order:
    """One setting, checked already; without one, what `release` names is let go: 'heater' or 'press'."""

    setting: Setting | None = None
    release: str = ""

    def __str__(self) -> str:
        return str(self.setting) if self.setting else {"heater": "heater off", "press": "press stopped"}[self.release]


class Hand:
    """`stances` are the latest readings with the press at rest; other threads may look at them and at `latest`."""

    def __init__(self, rig: Rig, monitor: Monitor, loading: Loading | None, note: Callable[[str], None]) -> None:
        self._rig = rig
        self._monitor = monitor
        self._loading = loading
        self._note = note
        self._goal = StepStarted(0.0, -1, "manual")
        self._heat_changed = self._is_touching = False
        self._read_at = -_GAUGE_INTERVAL
        self._stances: deque[Stance] = deque(maxlen=_STANCES_KEPT)
        self.stances: tuple[Stance, ...] = ()
        self.latest: Stance | None = None

    def let_go(self) -> None:
        """After a hold, nothing comes back by itself."""
        self._goal = StepStarted(0.0, -1, "manual", coolant=self._goal.coolant)
        self._heat_changed = False

    def take(self, order: Order) -> None:
        self._note(f"manual: {order}")
        setting, goal = order.setting, self._goal
        if order.release == "heater" or (setting and setting.kind == "heater"):
            goal = dataclasses.replace(goal, heater=setting.value if setting else None)
        elif setting and setting.kind == "coolant":
            goal = dataclasses.replace(goal, coolant=setting.value)
        else:
            start = self._monitor.mechanics.travel if goal.travel is None else goal.travel
            travel = start + setting.value if setting and setting.kind == "advance" else None
            goal = dataclasses.replace(goal, force=force_of(self._rig, setting), travel=travel)
            self._is_touching = False
        self._heat_changed |= (goal.heater, goal.coolant) != (self._goal.heater, self._goal.coolant)
        self._goal = goal

    def work(self) -> bool:
        """One stroke or one reading. Returns whether the press is at rest."""
        goal, monitor = self._goal, self._monitor
        if self._heat_changed:
            self._heat_changed = False
            if goal.heater is None:
                monitor.heating.heater_off()
            monitor.heating.apply(goal)
        at_rest = self._press(goal)
        if self._loading and (not at_rest or monitor.now() - self._read_at >= _GAUGE_INTERVAL):
            self._read_at, self.latest = monitor.now(), monitor.mechanics.stance()
            if at_rest:
                self._stances.append(self.latest)
            else:
                self._stances.clear()
            self.stances = tuple(self._stances)
        return at_rest

    def _press(self, goal: StepStarted) -> bool:
        if self._loading is None or (goal.force is None and goal.travel is None):
            return True
        if goal.force is not None and not self._is_touching:
            self._is_touching = self._loading.approach(goal)
            return False
        if not self._loading.nudge(goal):
            return False
        self._goal = dataclasses.replace(self._goal, travel=None)
        return True
