"""Carries each beam's memory from a result to the next request."""

import dataclasses
import threading
import time

from iqrm_client.messages import Request, Result

# Beams are often named for one observation, and would otherwise pile up.
LONGEST_IDLE_SECONDS = 900


class Memories:
    """Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # The time and memory of each beam's latest result, oldest first.
        self._beams: dict[str, tuple[float, bytes]] = {}

    def _latest(self, request: Request) -> bytes | None:
        with self._lock:
            entry = self._beams.get(request.beam or "default")
        return entry[1] if entry else None

    def may_need(self, request: Request) -> bool:
        """Whether it may be robust. Until a beam's first result, the policy's choice is unknown."""
        if request.memory is not None or request.method == "iqrm":
            return False
        return request.method == "robust" or self._latest(request) != b""

    def recall(self, request: Request) -> Request:
        if not self.may_need(request):
            return request
        return dataclasses.replace(request, memory=self._latest(request))

    def keep(self, result: Result) -> None:
        if result.error:
            return
        now, name = time.monotonic(), result.beam or "default"
        with self._lock:
            self._beams.pop(name, None)
            self._beams[name] = (now, result.memory)
            while now - self._beams[oldest := next(iter(self._beams))][0] > LONGEST_IDLE_SECONDS:
                del self._beams[oldest]
