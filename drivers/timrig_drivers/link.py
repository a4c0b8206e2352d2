"""One conversation with one instrument: framing, pacing, a lock, and getting back in step."""

import logging
import math
import re
import threading
from dataclasses import dataclass
from typing import Literal, Protocol

from .clock import Clock
from .errors import LinkError

traffic = logging.getLogger("timrig_drivers.wire")

# A reply is given up for lost after this many timeouts.
_PATIENCE = 5
_MOST_STRAY_LINES = 200


@dataclass(frozen=True)
class Wire:
    """How an instrument frames and paces its messages. Times are seconds."""

    write_end: str = "\n"
    read_end: str = "\n"
    timeout: float = 2.0
    quiet_after_command: float = 0.0
    quiet_after_reply: float = 0.0
    line: str = "9600 8N1"
    flow: Literal["none", "rtscts", "xonxoff"] = "none"
    # Where set, a line without this mark is an echo, and a reply is what follows the mark.
    reply_mark: str = ""


class Transport(Protocol):
    """Moves bytes. Every failure is an `OSError`; silence is its subclass `TimeoutError`."""

    @property
    def is_serial(self) -> bool: ...

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read_until(self, end: bytes, timeout: float) -> bytes:
        """One message, with its terminator."""


class Link:
    """Commands and queries over a transport, safe to share between threads.

    After a timeout the reply may still come, and would then answer the next query. So the link first asks its
    marker query (the identity) and discards everything up to that answer.
    """

    def __init__(self, label: str, transport: Transport, wire: Wire, clock: Clock) -> None:
        self.label = label
        self.transport = transport
        self.wire = wire
        self.clock = clock
        self.lock = threading.RLock()
        self._marker_query = ""
        self._marker_reply = re.compile("(?!)")
        self._markers_unanswered: list[float] = []
        self._is_open = False
        self._in_step = True
        self._quiet_until = -math.inf

    def set_marker(self, query: str, reply_pattern: str) -> None:
        """Name a harmless query whose answer looks like no other."""
        self._marker_query = query
        self._marker_reply = re.compile(reply_pattern, re.IGNORECASE)

    def close(self) -> None:
        """Close the transport; the next message opens it again."""
        with self.lock:
            if self._is_open:
                self._is_open = False
                try:
                    self.transport.close()
                except OSError as error:
                    traffic.debug("%s: closing failed: %s", self.label, error)

    def distrust(self) -> None:
        """Have the next query resynchronise first."""
        self._in_step = False

    def write(self, command: str) -> None:
        """Send a command once. It never waits for resynchronisation, so an 'off' goes out at once."""
        with self.lock:
            self.clock.sleep(self._quiet_until - self.clock.now())
            traffic.debug("%s <- %s", self.label, command)
            try:
                if not self._is_open:
                    self.transport.open()
                    self._is_open = True
                self.transport.write((command + self.wire.write_end).encode("ascii"))
            except OSError as error:
                raise self._lost(f"could not send {command!r}", error) from error
            self._quiet_until = self.clock.now() + self.wire.quiet_after_command

    def query(self, command: str, extra_time: float = 0.0) -> str:
        """Send a query and return its reply, trimmed. `extra_time` is added to the timeout."""
        with self.lock:
            if not self._in_step and self._marker_query:
                self._resynchronise()
            self._in_step = False
            self.write(command)
            if command == self._marker_query:
                self._markers_unanswered.append(self.clock.now())
            for _ in range(_MOST_STRAY_LINES):
                reply = self._read(command, self.wire.timeout + extra_time)
                if not (reply.isascii() and reply.isprintable()):
                    hint = "; check baud rate, data bits and parity" if self.transport.is_serial else ""
                    raise LinkError(f"{self.label}: garbled reply {reply!r} to {command!r}{hint}")
                if command == self._marker_query or not self._marker_reply.search(reply):
                    self._in_step = True
                    self._markers_unanswered.clear()
                    return reply
            raise self._chatter()

    def _resynchronise(self) -> None:
        self.write(self._marker_query)
        self._markers_unanswered.append(self.clock.now())
        answered = False
        for _ in range(_MOST_STRAY_LINES):
            # The first answer may belong to an earlier marker, with other late replies still behind it.
            if answered and not self._markers_unanswered:
                return
            try:
                reply = self._read(self._marker_query, self.wire.timeout)
            except LinkError:
                # Only silence shows that an old marker's answer is not just waiting to be read.
                lost_before = self.clock.now() - _PATIENCE * self.wire.timeout
                self._markers_unanswered = [sent for sent in self._markers_unanswered if sent > lost_before]
                if answered and self._is_open:
                    continue
                raise
            answered = bool(self._marker_reply.search(reply))
            if answered:
                del self._markers_unanswered[:1]
            else:
                traffic.debug("%s: discarded %r", self.label, reply)
        raise self._chatter()

    def _read(self, command: str, timeout: float) -> str:
        end = self.wire.read_end.encode("ascii")
        for _ in range(_MOST_STRAY_LINES):
            try:
                data = self.transport.read_until(end, timeout)
            except TimeoutError as error:
                raise LinkError(f"{self.label}: no reply to {command!r} within {timeout:g} s") from error
            except OSError as error:
                raise self._lost(f"no reply to {command!r}", error) from error
            traffic.debug("%s -> %r", self.label, data)
            self._quiet_until = self.clock.now() + self.wire.quiet_after_reply
            if not data.endswith(end):
                raise LinkError(f"{self.label}: the reply to {command!r} was cut off: {data!r}")
            text = data.translate(None, b"\x11\x13").decode("latin-1")
            if self.wire.reply_mark in text:
                return text[text.index(self.wire.reply_mark) + len(self.wire.reply_mark) :].strip(" \r\n")
        raise self._chatter()

    def _chatter(self) -> LinkError:
        return LinkError(f"{self.label}: keeps sending unasked; switch off its continuous output")

    def _lost(self, what: str, error: OSError) -> LinkError:
        self._in_step = False
        self.close()
        return LinkError(f"{self.label}: {what}: {error}; check its power, cable and address")
