"""The states of a run, and every move between them that is allowed."""

from enum import StrEnum


class State(StrEnum):
    IDLE = "idle"
    CONNECTING = "connecting"
    CHECKING = "checking"
    APPROACHING = "approaching"
    MOVING = "moving"
    ASKING = "asking"
    SETTLING = "settling"
    RECORDING = "recording"
    WAITING = "waiting"
    MANUAL = "manual"
    PAUSED = "paused"
    HOLDING = "holding"
    UNLOADING = "unloading"
    COOLING = "cooling"
    SECURING = "securing"
    ENDED = "ended"


_NEXT_STEP = {
    State.APPROACHING,
    State.ASKING,
    State.MOVING,
    State.WAITING,
    State.MANUAL,
    State.UNLOADING,
    State.COOLING,
}
_SUSPENDED = {State.PAUSED, State.HOLDING}

# Besides these, every state but ENDED can go to SECURING.
TRANSITIONS: dict[State, set[State]] = {
    State.IDLE: {State.CONNECTING},
    State.CONNECTING: {State.CHECKING},
    State.CHECKING: _NEXT_STEP | _SUSPENDED,
    State.APPROACHING: _NEXT_STEP | _SUSPENDED,
    State.ASKING: _NEXT_STEP | _SUSPENDED,
    State.MOVING: _NEXT_STEP | _SUSPENDED | {State.SETTLING},
    State.SETTLING: _NEXT_STEP | _SUSPENDED | {State.RECORDING},
    State.RECORDING: _NEXT_STEP,
    State.WAITING: _NEXT_STEP | _SUSPENDED,
    State.MANUAL: {State.HOLDING},
    State.PAUSED: _NEXT_STEP | {State.CHECKING, State.HOLDING},
    State.HOLDING: _NEXT_STEP | {State.CHECKING, State.PAUSED},
    State.UNLOADING: _SUSPENDED | {State.COOLING},
    State.COOLING: _SUSPENDED,
    State.SECURING: {State.ENDED},
    State.ENDED: set(),
}


def is_allowed(current: State, following: State) -> bool:
    return following in TRANSITIONS[current] or (following is State.SECURING and current is not State.ENDED)
