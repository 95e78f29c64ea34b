"""The calls of the masking service."""

import collections
import os
import threading
import time
import weakref
from typing import Any, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import native, wire
from iqrm_client.channel import Tls
from iqrm_client.connection import PASSING, Connection
from iqrm_client.job import Job
from iqrm_client.memories import Memories
from iqrm_client.messages import MaskError, Request, Result, choose
from iqrm_client.service import LATE, Service
from iqrm_client.stream import Stream

# The protocol's bound on a report of fallbacks, and the metrics' name for the beams beyond it.
MAX_REPORTED_BEAMS, OTHER_BEAMS = 1024, "_overflow"


class Client:
    """Thread-safe. `target` is "host:port", "dns:///name:port", or a list joined by commas.

    Each request has `deadline` seconds. With `fallback`, one that no replica answers is masked
    here, under the service's last policy. A block is reduced here, unless `send` is "raw" or the
    native part is missing. With the robust method the client carries each beam's memory from one
    result to the next request, so a beam's calls run one after another.
    """

    _unreported: collections.Counter[str]  # The fallbacks of each beam that the service lacks.

    def __init__(self, target: str, *, deadline: float = 5.0, tls: Tls | None = None,
                 token: str | None = None, fallback: bool = False, send: str | None = None) -> None:
        if not deadline > 0:
            raise ValueError(f"deadline: must be above 0, not {deadline}")
        if token is not None and not (token.isascii() and token.strip().isprintable()):
            raise ValueError("token: must be printable ASCII")
        self._reduces = (native.IS_PRESENT if send is None
                         else choose("send", send, {"statistic": True, "raw": False}))
        if fallback or self._reduces:
            native.core()
        self.last_failure: MaskError | None = None  # The cause of the latest fallback.
        self._deadline, self._fallback = deadline, fallback
        self._memories = Memories()
        self._start_in_this_process()
        self._service = Service(Connection(target, tls, owner=self), token, fails_fast=fallback)
        CLIENTS.add(self)

    def mask_spectrum(self, spectrum: ArrayLike, **options: Any) -> NDArray[np.bool_]:
        """Masks one value per channel. The options are the fields of Request."""
        return self.mask(Request(spectrum=spectrum, **options))

    def mask_block(self, block: ArrayLike, **options: Any) -> NDArray[np.bool_]:
        """Masks samples by time, then channel. The options are the fields of Request."""
        return self.mask(Request(block=block, **options))

    def mask(self, request: Request, *, deadline: float | None = None) -> NDArray[np.bool_]:
        """The channel mask alone."""
        return self.result(request, deadline=deadline).mask

    def result(self, request: Request, *, deadline: float | None = None) -> Result:
        """Tries further replicas while they are unavailable, or raises MaskError."""
        result = self._run(request, self._deadline if deadline is None else deadline)
        if result.error:
            raise result.error
        return result

    def stream(self, requests: Iterable[Request]) -> Iterator[Result]:
        """Yields a Result for each request in order, on one replica, while sending the next.

        A refused request fails alone. A broken stream or a missed deadline raises MaskError.
        With a fallback nothing breaks it: each request is then a call of its own.
        """
        if self._fallback:
            return (self._run(request, self._deadline) for request in requests)
        return Stream(self._service, self._memories, self._deadline, self._prepare).run(requests)

    def wait_until_connected(self) -> None:
        """Optional: checks the target and the credentials, and learns the policy."""
        self._service.ask_for_policy(time.monotonic() + self._deadline)

    def close(self) -> None:
        self._service.connection.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _run(self, request: Request, deadline: float) -> Result:
        end, job, result = time.monotonic() + deadline, Job(request), None
        self._memories.enter(job.given)
        try:
            result = self._ask_or_fall_back(job, end)
        except MaskError as error:
            result = Result(job.given, error)
        finally:
            self._memories.leave(job.given, result)
        return result

    def _ask_or_fall_back(self, job: Job, end: float) -> Result:
        try:
            self._prepare(job, end)
            return self._ask(job, end)
        except MaskError as error:
            if not (self._fallback and error.code in PASSING):
                raise
            self.last_failure = MaskError(error.code, error.message)  # Its traceback holds a block.
        result = job.mask_here(self._service.policy)
        result.fallback = True
        self._tally({result.beam or "default": 1})
        return result

    def _prepare(self, job: Job, end: float) -> None:
        if not (self._reduces and "block" in job.given):
            return
        # The published method's statistics do not depend on the policy.
        options = job.given["options"]
        is_plain = options["method"] == pb.METHOD_IQRM and options["keep_pulses"] is False
        if not is_plain and self._service.is_policy_stale():
            self._learn_policy(end)
        job.reduce(self._service.policy)

    def _learn_policy(self, end: float) -> None:
        """One thread asks for all."""
        if not self._asking.acquire(timeout=max(0, end - time.monotonic())):
            raise MaskError(*LATE)
        try:
            if self._service.is_policy_stale():
                self._service.ask_for_policy(end)
        finally:
            self._asking.release()

    def _ask(self, job: Job, end: float) -> Result:
        with self._lock:
            report, self._unreported = self._unreported, collections.Counter()
        is_counted = False
        try:
            answer = self._service.ask(lambda: wire.encode(job.sent, report), end,
                                       is_bulky="block" in job.sent)
            is_counted = answer.HasField("result")
        finally:
            if not is_counted:
                self._tally(report)
        return job.finish(answer, wire.decode_policy(answer.policy))

    def _tally(self, fallbacks: dict[str, int]) -> None:
        with self._lock:
            for beam, blocks in fallbacks.items():
                fits = len(self._unreported) + 1 < MAX_REPORTED_BEAMS or beam in self._unreported
                self._unreported[beam if fits else OTHER_BEAMS] += blocks

    def _start_in_this_process(self) -> None:
        """A forked child lacks its parent's threads, and leaves the parent's report to it."""
        self._lock, self._asking = threading.Lock(), threading.Lock()
        self._unreported = collections.Counter()
        self._memories.forget_threads()


def start_in_child() -> None:
    for client in CLIENTS:
        client._start_in_this_process()


CLIENTS: "weakref.WeakSet[Client]" = weakref.WeakSet()
os.register_at_fork(after_in_child=start_in_child)
