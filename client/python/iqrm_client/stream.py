"""One StreamMasks call: it pairs each answer with the oldest request that has none."""

import collections
import enum
import queue
import threading
import time
from dataclasses import dataclass, field
from typing import Any, Callable, Iterable, Iterator, NamedTuple

import grpc
from google.protobuf.message import DecodeError

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import wire
from iqrm_client.messages import MaskError
from iqrm_client.native import Policy
from iqrm_client.news import News

PATH = "/iqrm.v1.MaskService/StreamMasks"
SOCKET_BYTES = 64 << 10  # Smaller writes fit the socket of a frozen replica for a long time.
LONGEST_GATHERING = 0.002
BATCH_REVISION, MOST_IN_BATCH, MOST_BATCH_BYTES = 2, 64, 256 << 10

OnAnswers = Callable[["Stream", list[pb.StreamMasksResponse]], None]
OnEnd = Callable[["Stream", MaskError], None]


class Answer(NamedTuple):
    message: pb.StreamMasksResponse
    policy: Policy  # Of the replica that gave it.


class Kind(enum.Enum):
    MASK = enum.auto()
    REPORT = enum.auto()  # The node has its mask, and only tells of it.
    QUESTION = enum.auto()  # Asks for the policy, and gives up when a mask would.
    PROBE = enum.auto()  # Asks too, but goes on trying while the service is down.
    LOOKOUT = enum.auto()  # A probe that no caller waits for.


@dataclass(eq=False)
class Call:
    """A request between its start and its outcome."""

    messages: Callable[[], Iterable[bytes]]  # Called anew for each attempt.
    size: int  # In bytes.
    done: Callable[[Answer | MaskError], None]
    deadline: float
    kind: Kind = Kind.MASK
    gathered: threading.Event | None = None  # Set once those that go with it have been added.
    started: float = field(default_factory=time.monotonic)
    news: News | None = None  # What it tells the server of.
    carrier: "Stream | None" = None  # Of its latest attempt, unless it waits for the next.
    attempts: int = 0
    next_attempt: float = 0  # When to try again, or elsewhere too.
    failure: MaskError | None = None

    @property
    def has_request(self) -> bool:
        return self.kind in (Kind.MASK, Kind.REPORT)

    @property
    def is_awaited(self) -> bool:
        """By a caller. Otherwise it may be dropped."""
        return self.kind not in (Kind.REPORT, Kind.LOOKOUT)

    @property
    def patience(self) -> float:
        return (self.deadline - self.started) / 3


class Stream:
    """gRPC's thread writes the requests. Its own reads the answers, and makes both callbacks."""

    def __init__(self, channel: grpc.Channel, metadata: list[tuple[str, str]],
                 on_answers: OnAnswers, on_end: OnEnd) -> None:
        self.channel, self.is_open, self.is_proxied = channel, True, False
        self.unanswered: collections.deque[Call] = collections.deque()
        self.policy: Policy = []  # What its replica last told it.
        self.rounds = self.bytes_taken = 0
        # The second is when the server last showed life: by an answer, or by taking bulk data.
        self.started_at = self.moved_at = time.monotonic()
        self._takes_batches = False
        self._unsent: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self._rpc: Any = channel.stream_stream(PATH, None, pb.StreamMasksResponse.FromString)(
            self._write(), metadata=metadata)
        threading.Thread(target=self._read, args=[on_answers, on_end], daemon=True).start()

    def add(self, call: Call) -> None:
        self.bytes_taken += call.size
        self.unanswered.append(call)
        self._unsent.put(call)

    def close(self) -> None:
        """Takes no more calls, and ends when those that it has are answered."""
        self.is_open = False
        self._unsent.put(None)

    def cancel(self) -> None:
        self.close()
        if rpc := self._rpc:
            rpc.cancel()

    def _write(self) -> Iterator[bytes]:
        """Requests that are ready together leave in one message."""
        batch: list[bytes] = []
        for message in self._messages():
            if batch and (message is None or len(batch) == MOST_IN_BATCH
                          or sum(map(len, batch)) + len(message) > MOST_BATCH_BYTES):
                yield wire.encode_batch(batch)
                batch = []
            if message is None:
                continue
            if len(message) > SOCKET_BYTES:
                self.moved_at = time.monotonic()
            if self._takes_batches:
                batch.append(message)
            else:
                yield message

    def _messages(self) -> Iterator[bytes | None]:
        """None comes before each wait, and at the end."""
        while call := self._unsent.get():
            news = call.news.encode() if call.news else b""
            for message in call.messages():
                yield message + news  # Parsed, that is the two merged.
                news = b""
            if call.gathered and self._unsent.empty():
                call.gathered.wait(LONGEST_GATHERING)
            del call  # An idle stream holds no block.
            if self._unsent.empty():
                yield None
        yield None

    def _read(self, on_answers: OnAnswers, on_end: OnEnd) -> None:
        cause = MaskError(grpc.StatusCode.UNAVAILABLE, "the stream ended without an answer")
        try:
            # Proxies name themselves in this header, and our server does not.
            self.is_proxied = "server" in dict(self._rpc.initial_metadata() or ())
            for message in self._rpc:
                answers = list(map(pb.StreamMasksResponse.FromString, message.batch)) or [message]
                self.moved_at = time.monotonic()
                self._takes_batches = answers[0].revision >= BATCH_REVISION
                on_answers(self, answers)
        except grpc.RpcError as error:
            error.__traceback__ = None  # gRPC shuts down for a fork only once its calls are freed.
            cause = MaskError(self._rpc.code(), self._rpc.details() or "")
        except (MaskError, DecodeError) as error:  # Later answers cannot be trusted.
            cause = MaskError(grpc.StatusCode.INTERNAL, str(error))
        finally:
            self.cancel()
            self._rpc = None
            on_end(self, cause)
