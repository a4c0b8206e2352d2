"""An open rig, real or simulated."""

import contextlib
import dataclasses
import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from ..analysis.reducer import Reducer
from ..bench.bench import Bench
from ..bench.protection import claim
from ..config.files import PathLike, Source
from ..config.recipe import Recipe, load_recipe
from ..config.rig import Rig, load_rig
from ..config.scenario import Scenario, load_scenario
from ..errors import InputError
from ..runs.columns import Columns
from ..runs.header import Header
from ..runs.run import Run
from ..runs.store import RunWriter, check_output
from ..sequence.machine import Job
from ..sequence.preflight import check_recipe
from .controller import Controller
from .measurement import Listener, Measurement
from .notify import Notifier

Speed = float | str | None


def parse_speed(speed: Speed, scenario: Scenario | None) -> float:
    if speed is not None and scenario is None:
        raise InputError("speed is for a simulation only; give a scenario with --sim, or leave it out")
    try:
        factor = math.inf if speed in (None, "max") else float(speed or 0)
    except ValueError:
        factor = math.nan
    if not factor > 0:
        raise InputError(f"speed must be a number above zero, or 'max', not {speed!r}")
    return factor


def fresh_name(stem: str, folder: Path = Path()) -> Path:
    """A run file's name with the date and time, not yet taken."""
    stamp = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    names = (folder / f"{stem}-{stamp}{f'-{n}' if n > 1 else ''}.h5" for n in range(1, 10_000))
    return next(name for name in names if not name.exists())


class OpenRig:
    """Made by `open_rig`. Its instruments are this program's alone until it is closed."""

    def __init__(
        self,
        rig: Rig,
        scenario: Scenario | None,
        speed: Speed,
        *,
        start: float = 0.0,
        travel: tuple[float, float] | None = None,
    ) -> None:
        self._rig = rig
        self._scenario = scenario
        self._current: Measurement | None = None
        self._is_open = True
        factor = parse_speed(speed, scenario)
        self.simulated: bool = scenario is not None or rig.simulation is not None
        if scenario is None:
            self._bench = Bench(rig)
            self._locks = claim(self._bench)
        else:
            from ..bench.simulation import simulated_bench

            self._bench, _ = simulated_bench(rig, scenario, factor, start, travel)
            self._locks = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End a run that is still under way, with the outputs off, and let go of the instruments."""
        self._is_open = False
        with self._locks, contextlib.closing(self._bench):
            if self._current:
                self._current.__exit__(GeneratorExit, GeneratorExit("the rig was closed"), None)

    def run(
        self,
        recipe: PathLike,
        out: PathLike | None = None,
        *,
        force: bool = False,
        on_event: Listener | None = None,
        notify: Sequence[str] = (),
        log_traffic: bool = False,
    ) -> Run:
        """Run a recipe to its end. Raises `RunAborted` if an interlock or a fault ends it."""
        with self.start(
            recipe, out, force=force, on_event=on_event, notify=notify, log_traffic=log_traffic
        ) as measurement:
            return measurement.wait()

    def start(
        self,
        recipe: PathLike,
        out: PathLike | None = None,
        *,
        force: bool = False,
        on_event: Listener | None = None,
        notify: Sequence[str] = (),
        log_traffic: bool = False,
    ) -> Measurement:
        """As `run`, but as a context manager through which the run can be paused, skipped on or stopped."""
        loaded = load_recipe(recipe)
        check_recipe(self._rig, loaded)
        return self._new(Job(loaded), out, force, on_event, notify, log_traffic)

    def measurement(
        self,
        out: PathLike | None = None,
        *,
        recipe: PathLike | None = None,
        force: bool = False,
        on_event: Listener | None = None,
        notify: Sequence[str] = (),
        log_traffic: bool = False,
    ) -> Measurement:
        """A run whose points you ask for one by one. `recipe` gives everything but the steps."""
        loaded = Recipe.from_source(Source("(no recipe)", "")) if recipe is None else load_recipe(recipe)
        return self._new(Job(loaded, scripted=True), out, force, on_event, notify, log_traffic)

    def emergency_stop(self) -> None:
        """From any thread: heater and current off and the actuator stopped, at once. The run ends as aborted."""
        self._bench.emergency_stop()

    def _new(
        self,
        job: Job,
        out: PathLike | None,
        force: bool,
        on_event: Listener | None,
        notify: Sequence[str],
        log_traffic: bool,
    ) -> Measurement:
        path = (
            Path(out) if out is not None else fresh_name("run" if job.scripted else Path(job.recipe.source.name).stem)
        )
        check_output(path, force)
        return self._measurement(job, path, self._header(job), None, on_event, notify, log_traffic)

    def _measurement(
        self,
        job: Job,
        path: Path,
        header: Header,
        earlier: Columns | None,
        on_event: Listener | None,
        notify: Sequence[str],
        log_traffic: bool,
    ) -> Measurement:
        notifier = Notifier(notify)

        def launch() -> Controller:
            if not self._is_open:
                raise InputError("this rig has been closed")
            if self._current and not self._current._is_closed:
                raise InputError("another run is under way on this rig")
            self._current = measurement
            return Controller(
                self._bench,
                job,
                path,
                lambda: RunWriter(path, header, earlier),
                simulated=self.simulated,
                needs_guard=self._scenario is None,
                notifier=notifier,
                log_traffic=log_traffic,
            )

        measurement = Measurement(self._rig, job.recipe, job.scripted, launch, on_event)
        return measurement

    def _header(self, job: Job) -> Header:
        rig, recipe = self._rig, job.recipe
        targets = [] if job.scripted else recipe.targets()
        by_gap = any(target.load and target.load.kind in ("thickness", "advance") for target in targets)
        axis = "thickness" if by_gap and "gap_gauge" in self._bench else "pressure"
        return Header(
            rig=_with_full_name(rig.source),
            calibrations=tuple(map(_with_full_name, rig.calibration_sources)),
            recipe=recipe.source,
            scenario=self._scenario.source if self._scenario else None,
            simulated=self.simulated,
            scripted=job.scripted,
            rule=recipe.settling.rule,
            steps=len(targets),
            specimen=recipe.specimen.name,
            operator=recipe.operator,
            sensors=tuple(probe.name for probe in rig.probes().values()),
            budget_inputs=tuple(Reducer(rig).input_names()),
            axis=axis if "force_gauge" in self._bench else "time",
        )


def _with_full_name(source: Source) -> Source:
    """A resumed run looks for a user's own driver beside the rig file."""
    return dataclasses.replace(source, name=str(Path(source.name).resolve()))


def open_rig(rig: PathLike, *, sim: PathLike | None = None, speed: Speed = None) -> OpenRig:
    """A rig by path or bundled name. With a scenario as `sim` it is simulated, as fast as possible by default."""
    return OpenRig(load_rig(rig), None if sim is None else load_scenario(sim), speed)
