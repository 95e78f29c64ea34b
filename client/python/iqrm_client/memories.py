"""Carries each beam's memory from a result to the next request."""

import threading
import time
from typing import Any

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import native
from iqrm_client.messages import Fields, Result, scope_of

# Beams are often named for one observation, and would otherwise pile up.
LONGEST_IDLE_SECONDS = 900
MOST_BEAMS = 8192


class ThinBeam:
    """Stands in for core's where that is missing. The server checks a memory's scope too."""

    def keep(self, scope: Fields, result: Fields, options: Fields) -> None:
        self._memory: bytes = result["memory"]

    def recall(self, scope: Fields) -> bytes:
        return self._memory


class Memories:
    """Thread-safe. A beam has one request in flight at a time, unless it needs no memory."""

    def __init__(self) -> None:
        # The time of each beam's latest result, oldest first, and its past if it has one.
        self._beams: dict[str, tuple[float, Any]] = {}
        self.forget_threads()

    def forget_threads(self) -> None:
        """After a fork, the child lacks those that held the lock or a turn."""
        self._changed = threading.Condition()
        self._turns: dict[str, Fields] = {}

    def enter(self, request: Fields) -> None:
        """Waits for the beam's turn, and puts its memory into a request that may need it."""
        name, method = request["beam"] or "default", request["options"]["method"]
        if request["memory"] is not None or method == pb.METHOD_IQRM:
            return
        with self._changed:
            self._changed.wait_for(lambda: name not in self._turns)
            self._forget_idle()
            _, beam = self._beams.get(name, (0, None))
            if beam:
                request["memory"] = beam.recall(scope_of(request))
            # Until a beam's first result, the policy's choice of method is unknown.
            if method or beam or name not in self._beams:
                self._turns[name] = request

    def leave(self, request: Fields, result: Result | None) -> None:
        """Ends the turn, if it has one. A request that got no mask leaves the memory as it was."""
        name = request["beam"] or "default"
        with self._changed:
            if self._turns.get(name) is request:
                del self._turns[name]
                self._changed.notify_all()
            if not result or result.error or request["options"]["method"] == pb.METHOD_IQRM:
                return
            beam = None
            if result.memory:
                beam = native.core().Beam({}, {}) if native.IS_PRESENT else ThinBeam()
                beam.keep(scope_of(request), {"memory": result.memory}, request["options"])
            self._beams.pop(name, None)
            self._beams[name] = (time.monotonic(), beam)
            self._forget_idle()

    def _forget_idle(self) -> None:
        while self._beams:
            name, (used, _) = next(iter(self._beams.items()))
            if len(self._beams) <= MOST_BEAMS and time.monotonic() - used <= LONGEST_IDLE_SECONDS:
                return
            del self._beams[name]
