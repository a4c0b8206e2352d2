"""What `on_event` and `Run.events` give. More kinds and fields may come, so ignore those you do not know."""

from .sequence.events import (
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
    StepStarted,
)
from .sequence.wording import describe

__all__ = [
    "Asked",
    "Connected",
    "Event",
    "Note",
    "PointRecorded",
    "RunEnded",
    "ScanTaken",
    "StateChanged",
    "StepFinished",
    "StepSkipped",
    "StepStarted",
    "describe",
]
