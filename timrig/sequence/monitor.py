"""Keeps the bench under watch whatever the state: scans, force checks and interlocks."""

import math
from collections.abc import Callable

from ..analysis.column import ColumnKnowledge
from ..analysis.conditions import Conditions, Converter
from ..analysis.reducer import Reducer
from ..analysis.results import Estimate
from ..analysis.scan import OK, Raw, Scan
from ..bench.access import Access
from ..bench.bench import Bench
from ..bench.interlocks import Interlocks
from ..bench.mechanics import Mechanics
from ..bench.scanner import Scanner
from ..bench.trouble import Outage
from ..config.recipe import Recipe
from .heating import Heating

FORCE_INTERVAL = 1.0
_AMBIENT_EVERY = 10
_FORCE_INTERVAL_WHILE_LOST = 10.0
# On a real clock, how soon a stop or a command is noticed.
_WALL_SLICE = 0.1


class Monitor:
    """`check_in` raises if the run must end; `on_scan` gets every scan, and whether it is whole."""

    def __init__(
        self,
        bench: Bench,
        recipe: Recipe,
        start_time: float,
        check_in: Callable[[], None],
        warn: Callable[[str], None],
        on_scan: Callable[[Scan, Conditions, Estimate, bool], None],
    ) -> None:
        self._bench = bench
        self._offset = start_time - bench.clock.now()
        self._slice = _WALL_SLICE * getattr(bench.clock, "speed", math.inf)
        self.is_virtual = math.isinf(self._slice)
        self._check_in = check_in
        self._on_scan = on_scan
        self._converter = Converter(bench.rig)
        self._force_due = math.inf
        self.needs_gap = False
        # What the operator says they have put on.
        self.hand_load: float | None = None
        self.scan_began = start_time
        self.reducer = Reducer(bench.rig, recipe.uncertainty, recipe.specimen.cross_section())
        self.knowledge = ColumnKnowledge(self.reducer)
        self.access = Access(bench, self.wait, warn)
        self.interlocks = Interlocks(bench.rig)
        self.mechanics = Mechanics(self.access, self.interlocks, self.now, check_in)
        self.heating = Heating(self.access, self.interlocks, recipe.settling.boost)
        self.scanner = Scanner(
            self.access,
            self.interlocks,
            heater_volts=lambda: self.heating.volts,
            mechanics=self._mechanics,
            read_gap=self.mechanics.read_gap,
            now=self.now,
            least_dwell=recipe.settling.least_dwell,
            # The drift rule's limit is per scan, so its scans must all take equally long.
            ambient_every=1 if recipe.settling.rule == "drift" else _AMBIENT_EVERY,
        )

    def now(self) -> float:
        return self._bench.clock.now() + self._offset

    def watch_force(self) -> None:
        """From now on."""
        if "force_gauge" in self._bench:
            self._force_due = self.now()

    def wait(self, seconds: float) -> None:
        """Pass time without scanning, but with the force watched."""
        until = self.now() + seconds
        while True:
            self._check_in()
            self._check_force_if_due()
            if self.now() >= until - 1e-9:
                return
            self._sleep_until(until)

    def tick(self, idle: bool = True) -> Estimate | None:
        """Do what is due, then sleep until more is if `idle`. Returns a scan's results when one is complete."""
        self._check_in()
        self._check_force_if_due()
        if self.now() < self.scanner.due - 1e-9:
            if idle:
                self._sleep_until(self.scanner.due)
            return None
        scan = self.scanner.advance()
        if scan is None:
            return None
        estimate = self._publish(scan, is_whole=True)
        try:
            self.interlocks.check_scan(estimate)
        except Outage as outage:
            self.access.report(outage)
        self.heating.update(scan, estimate)
        return estimate

    def cut_scan_short(self) -> None:
        """Put on record what was read before the trouble."""
        if scan := self.scanner.cut_short():
            self._publish(scan, is_whole=False)
        self.scan_began = self.now()

    def restart_scan(self) -> None:
        self.scanner.restart()
        self.scan_began = self.now()

    def _mechanics(self) -> dict[str, Raw]:
        readings = self.mechanics.readings(self.needs_gap)
        return readings | ({"force": Raw(self.now(), self.hand_load, 0.0, OK)} if self.hand_load else {})

    def _publish(self, scan: Scan, is_whole: bool) -> Estimate:
        conditions = self._converter.convert(scan)
        self.knowledge.add(conditions)
        estimate = self.reducer.estimate(conditions)
        self._on_scan(scan, conditions, estimate, is_whole)
        self.scan_began = self.now()
        return estimate

    def _sleep_until(self, time: float) -> None:
        self._bench.clock.sleep(min(min(time, self._force_due) - self.now(), self._slice))

    def _check_force_if_due(self) -> None:
        if self.now() < self._force_due - 1e-9:
            return
        # Waiting between retries of the load cell comes back here.
        self._force_due = math.inf
        interval = FORCE_INTERVAL
        try:
            if self.now() - self.mechanics.force_read_at >= FORCE_INTERVAL / 2:
                self.mechanics.read_force()
        except Outage as outage:
            interval = _FORCE_INTERVAL_WHILE_LOST
            self.access.report(outage)
        finally:
            self._force_due = self.now() + interval
