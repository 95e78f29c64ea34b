"""The calls of the masking service."""

import functools
import queue
import threading
import time
from typing import Any, Callable, Iterable, Iterator, Sequence

import numpy as np
from grpc import StatusCode
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import native, wire
from iqrm_client.channel import Tls
from iqrm_client.connection import Connection
from iqrm_client.faults import PASSING_OF_STREAM
from iqrm_client.job import Job
from iqrm_client.memories import Memories
from iqrm_client.messages import MaskError, Request, Result, choose
from iqrm_client.pipeline import pipeline
from iqrm_client.process import PROCESS
from iqrm_client.stream import Answer, Call, Kind
from iqrm_client.transport import Transport, question

# How long after connecting a node that masks by itself waits for the policy.
LONGEST_WAIT_FOR_POLICY = 0.25
# Nobody waits for a report, and only its answer brings a new policy.
LEAST_TIME_FOR_REPORT = 1
LONGEST_DEADLINE = 24 * 3600  # No lock can wait for ever.


class Client:
    """Thread-safe. `target` is "host:port", "dns:///name:port", or a list joined by commas.

    Each request has `deadline` seconds. With `fallback`, one that no replica answers is masked
    here, under the service's last policy. With `compute="here"` every request is, at once, and the
    service is told afterwards. A block is reduced here, unless `send` is "raw" or the native part
    is missing. With the robust method the client carries each beam's memory from one result to the
    next request, so a beam's calls run one after another.
    """

    def __init__(self, target: str, *, deadline: float = 5.0, tls: Tls | None = None,
                 token: str | None = None, fallback: bool = False, send: str | None = None,
                 compute: str = "server") -> None:
        if not deadline > 0:
            raise ValueError(f"deadline: must be above 0, not {deadline}")
        deadline = min(LONGEST_DEADLINE, deadline)
        if token is not None and not (token.isascii() and token.strip().isprintable()):
            raise ValueError("token: must be printable ASCII")
        self._is_here = choose("compute", compute, {"server": False, "here": True})
        self._reduces = (native.IS_PRESENT if send is None else choose(
            "send", send, {"statistic": True, "raw": False})) or self._is_here
        if fallback or self._reduces:
            native.core()
        native.warn_once_if_absent()
        self.last_failure: MaskError | None = None  # The cause of the latest fallback.
        self._deadline, self._fallback = deadline, fallback or self._is_here
        self._report_time = max(deadline, LEAST_TIME_FOR_REPORT)
        self._memories = Memories()
        self._connection = Connection(target, tls, token, owner=self)
        self._never_freed: list[Transport] = []
        self._start_in_this_process()
        with PROCESS.lock:
            PROCESS.clients.add(self)
        self._policy_due = time.monotonic() + LONGEST_WAIT_FOR_POLICY
        if self._is_here:
            heard = self._first_answer
            self._transport.submit(
                question(Kind.LOOKOUT, lambda _: heard.set(), time.monotonic() + deadline))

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
        [result] = self._run([self._check(request)], deadline)
        if result.error:
            raise result.error
        return result

    def mask_many(self, requests: Iterable[Request], *,
                  deadline: float | None = None) -> list[Result]:
        """Masks a node's beams together, under one deadline, and gives their results in order.

        Each fails or falls back alone. A generator may reuse its samples for the next request.
        """
        return self._run(map(self._check_or_refuse, requests), deadline,
                         is_lazy=not isinstance(requests, Sequence))

    def stream(self, requests: Iterable[Request]) -> Iterator[Result]:
        """Yields a Result for each request in order, while sending the next.

        A refused request fails alone. Without a fallback, one that gets no answer raises MaskError.
        """
        if self._is_here:
            return (self._run([self._check(request)])[0] for request in requests)
        return pipeline(map(self._check, requests), raises=not self._fallback,
                        start=functools.partial(self._start, end=None, is_ahead=True))

    def wait_until_connected(self) -> None:
        """Optional: checks the target and the credentials, and learns the policy."""
        self._check_open()
        with PROCESS.calling():
            if error := self._ask_for_policy(Kind.PROBE, time.monotonic() + self._deadline):
                raise error

    def close(self) -> None:
        """Waits for the reports, each until its deadline at most, and cancels other calls."""
        if not PROCESS.is_broken:
            self._transport.settle(self._report_time)
        self._connection.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._connection.is_closed():
            raise ValueError("the client is closed")

    def _check(self, request: Request) -> Job:
        """Raises for a malformed request, whether or not it is to be reduced."""
        job = Job(request)
        if not self._is_here:
            job.head()
        return job

    def _check_or_refuse(self, request: Request) -> Job | Result:
        try:
            return self._check(request)
        except (ValueError, TypeError) as error:
            return Result({"beam": request.beam, "sequence": request.sequence},
                          MaskError(StatusCode.INVALID_ARGUMENT, str(error)))

    def _run(self, entries: Iterable[Job | Result], deadline: float | None = None,
             is_lazy: bool = False) -> list[Result]:
        end = time.monotonic() + (self._deadline if deadline is None
                                  else min(LONGEST_DEADLINE, deadline))
        taken: list[Job | Result] = []
        gathered, is_first = threading.Event(), True
        with PROCESS.calling():
            try:
                for entry in entries:
                    taken.append(entry)
                    if isinstance(entry, Job):
                        self._start(entry, end, is_lazy, starts_round=is_first, gathered=gathered)
                        is_first = False
            finally:
                gathered.set()
            # From the last, so that this thread wakes once.
            return [e.wait() if isinstance(e, Job) else e for e in reversed(taken)][::-1]

    def _start(self, job: Job, end: float | None, is_ahead: bool,
               starts_round: bool = True, gathered: threading.Event | None = None) -> None:
        """Waits for the beam's turn, from which `end` counts by default, and for the policy."""
        self._check_open()
        try:
            self._memories.enter(job.given)
            end = end or time.monotonic() + self._deadline
            self._learn_policy(job, end)
            policy = self._transport.policy
            job.complete(policy or [], self._reduces)
            if is_ahead:
                job.release_block()
            if self._is_here:
                return self._end(job, lambda: self._mask_and_report(job, policy))
            self._transport.submit(
                Call(job.messages, job.size(), deadline=end, gathered=gathered,
                     done=lambda outcome: self._end(job, lambda: self._conclude(job, outcome))),
                starts_round)
        except MaskError as error:
            self._end(job, functools.partial(Result, job.given, error))
        except BaseException:  # An interrupt too must not keep the beam's turn.
            self._memories.leave(job.given, None)
            raise

    def _end(self, job: Job, conclude: Callable[[], Result]) -> None:
        """On any thread. Whatever goes wrong is the caller's to hear of."""
        outcome: Result | Exception
        try:
            outcome = conclude()
        except MaskError as error:
            outcome = Result(job.given, error)
        except Exception as error:
            outcome = error
        self._memories.leave(job.given, outcome if isinstance(outcome, Result) else None)
        job.end(outcome)

    def _conclude(self, job: Job, outcome: Answer | MaskError) -> Result:
        if isinstance(outcome, Answer):
            return job.finish(*outcome)
        if not (self._fallback and outcome.code in PASSING_OF_STREAM):
            job.is_unanswered = True
            return Result(job.given, outcome)
        result = job.mask_here(self._transport.policy or [])
        result.fallback = True
        self._count_fallback(result.beam, outcome)
        return result

    def _mask_and_report(self, job: Job, policy: native.Policy | None) -> Result:
        result = job.mask_here(policy or [])
        result.fallback = policy is None
        if cause := self._transport.why_not_report():
            self._count_fallback(result.beam, cause)
            return result
        head, beam = job.head(), result.beam  # The report holds nothing else.

        def note(outcome: Answer | MaskError) -> None:
            if isinstance(outcome, MaskError):
                self._count_fallback(beam, outcome)
            elif not outcome.message.HasField("result"):
                self._count_fallback(beam, wire.decode_error(outcome.message.error))

        self._transport.report(Call(lambda: [head], len(head), note,
                                    time.monotonic() + self._report_time, Kind.REPORT))
        return result

    def _count_fallback(self, beam: str, cause: MaskError) -> None:
        self.last_failure = cause
        self._transport.count_fallback(beam)

    def _learn_policy(self, job: Job, end: float) -> None:
        """One thread asks for all. The published method's statistics do not depend on it."""
        if self._is_here:
            if self._transport.policy is None:
                self._first_answer.wait(min(self._policy_due, end) - time.monotonic())
            return
        options = job.given["options"]
        is_plain = options["method"] == pb.METHOD_IQRM and options["keep_pulses"] is False
        if (is_plain or not (self._reduces and "block" in job.given)
                or not self._transport.is_worth_asking()
                or not self._asking.acquire(timeout=max(0, end - time.monotonic()))):
            return
        try:
            if self._transport.is_worth_asking():
                self._ask_for_policy(Kind.QUESTION, end)  # If that fails, so will the job.
        finally:
            self._asking.release()

    def _ask_for_policy(self, kind: Kind, end: float) -> MaskError | None:
        outcomes: queue.SimpleQueue[Answer | MaskError] = queue.SimpleQueue()
        self._transport.submit(question(kind, outcomes.put, end))
        outcome = outcomes.get()
        return outcome if isinstance(outcome, MaskError) else None

    def _start_in_this_process(self) -> None:
        """A forked child lacks its parent's threads, and must not even free its streams."""
        policy = self._never_freed[-1].policy if self._never_freed else None
        self._transport = Transport(self._connection, self._fallback, policy)
        self._never_freed.append(self._transport)
        self._asking, self._first_answer = threading.Lock(), threading.Event()
        self._memories.forget_threads()
