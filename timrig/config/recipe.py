"""Recipe files: the specimen, the steps and the rule that says when a point is settled."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictInt, ValidationInfo, field_validator, model_validator

from .files import Document, KeyProblem, PathLike, Source, Table, locate, read_source
from .quantities import (
    TEMPERATURE,
    ZERO_CELSIUS,
    Duration,
    Impedance,
    Length,
    Share,
    TemperatureChange,
    parse,
    unit,
)

LOADS = ("pressure", "force", "thickness", "advance")
HEATS = ("heater", "specimen_temperature")
_UNITS = {
    "pressure": "Pa",
    "force": "N",
    "thickness": "m",
    "advance": "m",
    "heater": "W",
    "specimen_temperature": TEMPERATURE,
    "coolant": TEMPERATURE,
}
_SHOWN_AS = {
    "Pa": (1e-6, "MPa"),
    "N": (1.0, "N"),
    "m": (1e3, "mm"),
    "W": (1.0, "W"),
    TEMPERATURE: (1.0, "°C"),
}
DEFAULT_SEED = 5470

Values = tuple[float, ...]


@dataclass(frozen=True)
class Setting:
    """One thing a step asks for, in SI, and the key in the recipe that asked."""

    kind: str
    value: float
    key: str

    def __str__(self) -> str:
        scale, symbol = _SHOWN_AS[_UNITS[self.kind]]
        shown = self.value * scale - (ZERO_CELSIUS if _UNITS[self.kind] == TEMPERATURE else 0)
        return f"{self.kind.replace('_', ' ')} {shown:.6g} {symbol}"


@dataclass(frozen=True)
class Target:
    """The conditions for one point."""

    key: str
    load: Setting | None
    heat: Setting | None
    coolant: Setting | None

    def __str__(self) -> str:
        return ", ".join(str(setting) for setting in (self.load, self.heat, self.coolant) if setting)


class Step(Table):
    pressure: Values = ()
    force: Values = ()
    thickness: Values = ()
    advance: Values = ()
    heater: Values = ()
    specimen_temperature: Values = ()
    coolant: Values = ()

    @field_validator("*", mode="before")
    @classmethod
    def _parse(cls, given: Any, info: ValidationInfo) -> Values:
        texts = given if isinstance(given, list) else [given]
        values = tuple(parse(text, _UNITS[str(info.field_name)]) for text in texts)
        if not values:
            raise ValueError("is an empty list")
        if info.field_name != "advance" and min(values) <= 0:
            raise ValueError(f"{texts[values.index(min(values))]!r} must be above zero")
        return values

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for group in (LOADS, HEATS):
            given = [kind for kind in group if getattr(self, kind)]
            if len(given) > 1:
                raise KeyProblem(given[1], f"cannot be given together with {given[0]}")
        return self

    def sweep(self, group: tuple[str, ...], key: str) -> list[Setting]:
        return [Setting(kind, value, f"{key}.{kind}".lstrip(".")) for kind in group for value in getattr(self, kind)]

    def targets(self, key: str, defaults: "Step") -> list[Target]:
        groups = [self.sweep(group, key) or defaults.sweep(group, "defaults") for group in (LOADS, HEATS, ("coolant",))]
        swept = [group for group in groups if len(group) > 1]
        if len(swept) > 1:
            raise KeyProblem(swept[1][0].key, f"only one list can be swept in a step, and {swept[0][0].key} is one")
        count = len(swept[0]) if swept else 1
        return [Target(key, *(group[i % len(group)] if group else None for group in groups)) for i in range(count)]


class Specimen(Table):
    name: str = ""
    description: str = ""
    thickness: Length | None = None
    expected_impedance: Impedance | None = None


class Settling(Table):
    rule: Literal["steady", "d5470", "drift", "predictive"] = "steady"
    timeout: Duration = 7200.0
    dwell: Annotated[float, unit("s", "not negative"), Field(le=30)] | None = None
    boost: StrictBool = False
    # steady and predictive
    window: Duration | None = None
    coolant_band: TemperatureChange = 0.05
    specimen_band: TemperatureChange = 0.1
    electrical_change: Share = 0.01
    # d5470
    interval: Duration = 300.0
    temperature_change: TemperatureChange = 0.1
    impedance_change: Share = 0.01
    # drift
    drift: TemperatureChange = 0.001

    @property
    def shortest_window(self) -> float:
        return self.window or (60.0 if self.rule == "predictive" else 180.0)

    @property
    def least_dwell(self) -> float:
        """Seconds on each channel, unless the thermometer needs more."""
        if self.dwell is not None:
            return self.dwell
        return 15.0 if self.rule == "drift" else 0.0


class Uncertainty(Table):
    draws: StrictInt | None = Field(None, ge=1000, le=100_000_000)
    tolerance: Annotated[Share, Field(ge=0.002, le=0.2)] = 0.02
    seed: StrictInt = Field(DEFAULT_SEED, ge=0, lt=2**63)


class Finish(Table):
    unload: StrictBool = True
    stop_chiller: StrictBool = False


class Recipe(Document):
    name: str = ""
    operator: str = ""
    specimen: Specimen = Field(default_factory=Specimen)
    defaults: Step = Field(default_factory=Step)
    settling: Settling = Field(default_factory=Settling)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    finish: Finish = Field(default_factory=Finish)
    steps: tuple[Step, ...] = ()

    def targets(self) -> list[Target]:
        return [
            target
            for number, step in enumerate(self.steps, 1)
            for target in step.targets(f"steps[{number}]", self.defaults)
        ]

    @model_validator(mode="after")
    def _check_sweeps(self) -> Self:
        self.targets()
        return self


def blank_recipe() -> Recipe:
    return Recipe.from_source(Source("(no recipe)", ""))


def load_recipe(reference: PathLike) -> Recipe:
    return Recipe.from_source(read_source(locate(reference, "recipe")))
