"""Calibration files: what turns ohms and volts into temperature, force and thickness."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .files import Document, KeyProblem, Table
from .quantities import Force, Length, Temperature, unit


class SensorCalibration(Table):
    curve: Literal["thermistor"]
    coefficients: tuple[Annotated[float, Field(strict=True)], ...] = Field(min_length=4, max_length=4)
    range: tuple[Temperature, Temperature]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise KeyProblem("range", "the lower temperature comes first")
        return self


class LoadCellCalibration(Table):
    """force = volts / sensitivity - offset"""

    sensitivity: Annotated[float, unit("V/N")]
    offset: Annotated[float, unit("N", "any")] = 0.0
    uncertainty: Force
    capacity: Force | None = None

    def force(self, volts: float) -> float:
        return volts / self.sensitivity - self.offset


class GapCalibration(Table):
    """thickness = reading - zero"""

    zero: Annotated[float, unit("m", "any")] = 0.0
    uncertainty: Length


class Calibration(Document):
    date: datetime.date | None = None
    origin: str = ""
    sensors: dict[str, SensorCalibration] = Field(default_factory=dict)
    load_cell: LoadCellCalibration | None = None
    gap_gauge: GapCalibration | None = None

    def overlaid_with(self, later: "Calibration") -> "Calibration":
        return self.model_copy(
            update={
                "sensors": self.sensors | later.sensors,
                "load_cell": later.load_cell or self.load_cell,
                "gap_gauge": later.gap_gauge or self.gap_gauge,
            }
        )
