"""Carries calls over a lasting stream, and gives each one outcome by its deadline.

It is the twin of client/library/transport.cc and stream_pool.cc, which give the reasons for the
constants. A call whose stream breaks is sent again, and one that gets no answer for a third of its
time is also sent to the next replica. When that fails too the service counts as down, and calls
end at once until a probe gets through.
"""

import contextlib
import math
import threading
import time
from typing import Any, Callable, Iterator

from grpc import StatusCode

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import wire
from iqrm_client.connection import Connection
from iqrm_client.faults import LATE, PASSING, PASSING_OF_STREAM, REFUSAL_STANDS_SECONDS, diagnose
from iqrm_client.messages import MaskError
from iqrm_client.native import Policy
from iqrm_client.news import News
from iqrm_client.process import PROCESS
from iqrm_client.stream import Answer, Call, Kind, Stream

ROUNDS_PER_STREAM, STREAM_SECONDS, MOST_PROXIED_BYTES = 32, 20, 512 << 10
LONGEST_WAIT_TO_FALL_BACK, PROBE_SECONDS, POLICY_STANDS_SECONDS = 1, 3, 30
TOO_LARGE = StatusCode.RESOURCE_EXHAUSTED.value[0]
REPORT_DELAY, MOST_REPORT_BYTES, REPORT_UPKEEP = 0.01, 16 << 20, 4096
QUESTION = pb.StreamMasksRequest(policy_only=True).SerializeToString()


def question(kind: Kind, done: Callable[[Answer | MaskError], None], deadline: float) -> Call:
    return Call(lambda: [QUESTION], 0, done, deadline, kind)


class Transport:
    """Thread-safe. Outcomes are delivered on its own threads, with no lock held."""

    def __init__(self, connection: Connection, falls_back: bool, policy: Policy | None) -> None:
        self.policy = policy  # The latest that the service gave.
        self._untold = News()
        self._connection, self._falls_back = connection, falls_back
        self._changed = threading.Condition()
        self._calls: dict[Call, None] = {}  # Those without an outcome, in order.
        self._ended: list[tuple[Call, Answer | MaskError]] = []
        self._streams: set[Stream] = set()
        self._current: Stream | None = None
        self._alarm: float | None = None  # When the timer's thread wakes, if there is one.
        self._review_at = math.inf  # When it looks at every call, and not just at new reports.
        self._reports: list[Call] = []
        self._outage: MaskError | None = None  # Why the service counts as down.
        self._refusal: MaskError | None = None  # Of the credentials, since the last answer.
        self._probe: Call | None = None
        self._up_at = self._policy_heard_at = self._refused_at = -math.inf
        self._report_bytes, self._is_proxied = 0, False

    def is_worth_asking(self) -> bool:
        return (time.monotonic() - self._policy_heard_at > POLICY_STANDS_SECONDS
                and not (self._outage and self._falls_back))

    def submit(self, call: Call, starts_round: bool = True) -> None:
        """The calls of one round share a stream."""
        if PROCESS.is_broken:
            return call.done(PROCESS.fork_error())
        with self._locked(may_open=True):
            self._calls[call] = None
            self._review(call, time.monotonic(), starts_round)
            self._keep_probing()

    def count_fallback(self, beam: str) -> None:
        with self._changed:
            self._untold.add_fallbacks(beam or "default", 1)

    def why_not_report(self) -> MaskError | None:
        """A report is dropped while the service is down, or too many are under way."""
        if PROCESS.is_broken:
            return PROCESS.fork_error()
        if self._report_bytes > MOST_REPORT_BYTES:
            return MaskError(StatusCode.UNAVAILABLE, "too many reports wait for the service")
        return self._outage if self._probe in self._calls else None

    def report(self, call: Call) -> None:
        """Sends a call soon, from the timer's thread."""
        PROCESS.settle_at_exit_of_worker()
        with self._changed:
            self._calls[call] = None
            self._reports.append(call)
            self._report_bytes += call.size + REPORT_UPKEEP
            self._wake_by(call.started + REPORT_DELAY)

    def settle(self, seconds: float) -> None:
        """Waits for the calls that no caller does, and then drops them."""
        with self._locked():
            self._changed.wait_for(
                lambda: all(c.is_awaited or c is self._probe for c in self._calls), seconds)
            for call in [call for call in self._calls if not call.is_awaited]:
                self._end(call, MaskError(StatusCode.CANCELLED, "the report was given up"))
            self._probe = None

    @contextlib.contextmanager
    def _locked(self, may_open: bool = False) -> Iterator[None]:
        """A fork must not find a channel half open, nor wait for a thread that waits for it."""
        outer: Any = PROCESS.lock if may_open else contextlib.nullcontext()
        with outer, self._changed:
            yield
            ended, self._ended = self._ended, []
        for call, outcome in ended:
            call.done(outcome)

    def _on_answers(self, stream: Stream, messages: list[pb.StreamMasksResponse]) -> None:
        with self._locked():
            if len(messages) > len(stream.unanswered):
                raise MaskError(StatusCode.INTERNAL, "the server answers what nobody has asked")
            self._policy_heard_at = self._connection.heard_at = stream.moved_at
            self._refusal = None
            for message in messages:
                self._take_answer(stream, stream.unanswered.popleft(), message)

    def _on_end(self, stream: Stream, ended: MaskError) -> None:
        cause = diagnose(ended, self._connection.uses_tls)
        with self._locked():
            self._streams.discard(stream)
            if cause.code == StatusCode.UNAUTHENTICATED:
                self._refusal, self._refused_at = cause, time.monotonic()
            elif (cause.code == StatusCode.UNAVAILABLE and self._refusal
                  and time.monotonic() - self._refused_at < REFUSAL_STANDS_SECONDS):
                cause = self._refusal
            while stream.unanswered:
                call = stream.unanswered.popleft()
                if cause.code in PASSING_OF_STREAM:
                    self._fail(stream, call, cause)
                elif call in self._calls:
                    # A refusal must reach the callers, so the fallback stops hiding it.
                    self._outage, self._up_at = None, time.monotonic()
                    self._end(call, cause)

    def _keep_time(self) -> None:
        while True:
            with self._changed:
                while self._alarm is not None and (left := self._alarm - time.monotonic()) > 0:
                    self._changed.wait(left)
            with self._locked(may_open=True):
                now = time.monotonic()
                if not self._calls:
                    self._alarm, self._review_at, self._reports = None, math.inf, []
                    return
                due, self._reports = self._reports, []
                if self._review_at <= now:
                    due, self._review_at = list(self._calls), math.inf
                self._alarm = min(self._review_at, now + STREAM_SECONDS)
                for call in filter(self._calls.__contains__, due):
                    self._review(call, now, starts_round=call is due[0])
                self._keep_probing()
                for stream in self._streams:  # Spares the server the work that nobody waits for.
                    if stream.unanswered and self._calls.keys().isdisjoint(stream.unanswered):
                        stream.cancel()

    # The rest need the lock.

    def _wake_by(self, when: float) -> None:
        if self._alarm is None:
            threading.Thread(target=self._keep_time, daemon=True).start()
        if self._alarm is None or when < self._alarm:
            self._alarm = when
            self._changed.notify_all()

    def _review_by(self, when: float) -> None:
        self._review_at = min(self._review_at, when)
        self._wake_by(when)

    def _review(self, call: Call, now: float, starts_round: bool) -> None:
        """Takes the call's next step, if that is due."""
        stream = call.carrier
        # A moving stream is only busy, and a second copy would add to that.
        due = max(call.next_attempt, stream.moved_at + call.patience if stream else 0)
        if due > now and call.deadline > now:
            return self._review_by(min(due, call.deadline))
        if stream:
            stream.close()
        if self._connection.is_closed():
            self._end(call, MaskError(StatusCode.CANCELLED, "the client was closed"))
        elif call.deadline <= now or self._has_tried_enough(call, now):
            self._give_up(call)
        elif stream and call.kind is Kind.REPORT:  # A second copy could be counted too.
            call.next_attempt = call.deadline
            self._review_by(call.deadline)
        else:
            self._attempt(call, now, starts_round)

    def _has_tried_enough(self, call: Call, now: float) -> bool:
        if call.kind in (Kind.PROBE, Kind.LOOKOUT):
            return False
        is_refused = call.attempts >= 3 and not call.carrier
        if not self._falls_back:  # Then any chance of an answer is worth the wait.
            return is_refused and bool(self._outage)
        allowed = min(call.patience, LONGEST_WAIT_TO_FALL_BACK)
        return bool(self._outage) or (is_refused and now - call.started >= allowed)

    def _attempt(self, call: Call, now: float, starts_round: bool) -> None:
        if call.attempts == 0 and call.has_request and self._untold:
            call.news, self._untold = self._untold, News()
        call.attempts += 1
        call.next_attempt = now + call.patience
        stream, channel = self._current, self._connection.channel()
        if not (stream and stream.is_open and stream.channel is channel
                and self._has_room(stream, call, now, starts_round)):
            if stream:
                stream.close()
            try:
                stream = Stream(channel, self._connection.metadata, self._on_answers, self._on_end)
            except RuntimeError as error:  # No thread to be had. This may be the timer's own.
                return self._end(call, MaskError(StatusCode.UNAVAILABLE, str(error)))
            self._streams.add(stream)
        self._current = call.carrier = stream
        stream.rounds += starts_round
        stream.add(call)
        self._review_by(min(call.next_attempt, call.deadline))

    def _has_room(self, stream: Stream, call: Call, now: float, starts_round: bool) -> bool:
        self._is_proxied |= stream.is_proxied
        if ((self._is_proxied or call.attempts > 1)
                and stream.bytes_taken + call.size > MOST_PROXIED_BYTES):
            return False
        return not starts_round or (
            (stream.rounds < ROUNDS_PER_STREAM or self._connection.has_one_address)
            and now - stream.started_at < STREAM_SECONDS)

    def _take_answer(self, stream: Stream, call: Call, message: pb.StreamMasksResponse) -> None:
        if message.HasField("policy"):
            self.policy = stream.policy = wire.decode_policy(message.policy)
        if call.has_request and not message.HasField("result"):
            if (error := wire.decode_error(message.error)).code in PASSING:
                stream.close()  # The next attempt should go to another replica.
                return self._fail(stream, call, error)
        self._outage, self._up_at = None, stream.moved_at
        self._end(call, Answer(message, stream.policy))

    def _fail(self, stream: Stream, call: Call, cause: MaskError) -> None:
        if call not in self._calls or call.carrier is not stream:
            return
        # The first retries are immediate, because they go to other replicas.
        backoff = 0 if call.attempts < 3 else min(0.005 * 2 ** min(call.attempts - 3, 6), 0.2)
        call.carrier, call.failure, call.next_attempt = None, cause, time.monotonic() + backoff
        self._review_by(min(call.next_attempt, call.deadline))

    def _give_up(self, call: Call) -> None:
        cause = (call.failure if call.attempts else self._outage) or MaskError(*LATE)
        if call.attempts and self._up_at < call.started:  # One late call among others is no outage.
            self._outage = cause
        self._end(call, cause)

    def _keep_probing(self) -> None:
        if self._outage and self._probe not in self._calls and not self._connection.is_closed():
            now = time.monotonic()
            self._probe = question(Kind.LOOKOUT, lambda _: None, now + PROBE_SECONDS)
            self._calls[self._probe] = None
            self._attempt(self._probe, now, starts_round=True)

    def _end(self, call: Call, outcome: Answer | MaskError) -> None:
        if call not in self._calls:
            return
        del self._calls[call]
        if isinstance(outcome, MaskError):
            outcome = MaskError(outcome.code, outcome.message)  # Each gets a traceback of its own.
        if call.news and not (isinstance(outcome, Answer) and outcome.message.HasField("result")):
            self._untold.add(call.news)
        if call.kind is Kind.MASK and call.attempts:
            self._untold.add_delay(time.monotonic() - call.started)
        if isinstance(outcome, Answer) and outcome.message.error.code == TOO_LARGE:
            self._untold.forget_delays()  # An earlier server counts them in a message's size.
        if call.kind is Kind.REPORT:
            self._report_bytes -= call.size + REPORT_UPKEEP
        if not call.is_awaited:
            self._changed.notify_all()
        self._ended.append((call, outcome))
