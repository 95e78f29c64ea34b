"""The calls of the masking service."""

import collections
import queue
import threading
import time
from typing import Any, Iterable, Iterator

import grpc
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client.channel import Tls, open_channel
from iqrm_client.memories import Memories
from iqrm_client.messages import MaskError, Request, Result, encode

ATTEMPTS = 4
MAX_IN_FLIGHT = 64


class Client:
    """Thread-safe. `target` is "host:port", "dns:///name:port", or a list joined by commas.

    Each request has `deadline` seconds. Nothing is computed here, so there is no fallback.
    With the robust method it carries each beam's memory from one result to the next request.
    """

    def __init__(self, target: str, *, deadline: float = 5.0, tls: Tls | None = None,
                 token: str | None = None) -> None:
        if not deadline > 0:
            raise ValueError(f"deadline: must be above 0, not {deadline}")
        if token is not None and not (token.isascii() and token.strip().isprintable()):
            raise ValueError("token: must be printable ASCII")
        self._deadline = deadline
        self._metadata = [("authorization", f"Bearer {token.strip()}")] if token else []
        self._memories = Memories()
        self._channel = open_channel(target, tls)
        self._stream_masks = self._channel.stream_stream(
            "/iqrm.v1.MaskService/StreamMasks", pb.StreamMasksRequest.SerializeToString,
            pb.StreamMasksResponse.FromString)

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
        end = time.monotonic() + (self._deadline if deadline is None else deadline)
        for attempt in range(ATTEMPTS - 1):
            try:
                return self._attempt(request, end)
            except MaskError as error:
                pause = 0.05 * attempt
                if error.code != grpc.StatusCode.UNAVAILABLE or time.monotonic() + pause >= end:
                    raise
                time.sleep(pause)
        return self._attempt(request, end)

    def _attempt(self, request: Request, end: float) -> Result:
        call = self._stream_masks(encode(self._memories.recall(request)),
                                  timeout=end - time.monotonic(), metadata=self._metadata)
        try:
            [answer] = call
        except grpc.RpcError as error:
            raise MaskError(error.code(), error.details()) from None
        result = self._read(answer, request.method)
        if result.error:
            raise result.error
        return result

    def _read(self, answer: pb.StreamMasksResponse, method: str | None) -> Result:
        result = Result(answer)
        # An earlier release skips the fields that it does not know.
        if method == "robust" and not result.error and not result.is_robust:
            result.error = MaskError(grpc.StatusCode.UNIMPLEMENTED,
                                     "the server is too old for the robust method")
        if method != "iqrm":
            self._memories.keep(result)
        return result

    def stream(self, requests: Iterable[Request]) -> Iterator[Result]:
        """Yields a Result for each request in order, on one replica, while sending the next.

        A refused request fails alone. A broken stream or a missed deadline raises MaskError.
        A request that may be robust waits for its beam's last answer, whose memory it needs.
        """
        # When each answer is due. None follows the last; an exception ends the stream.
        due: queue.Queue[float | Exception | None] = queue.Queue()
        answers: queue.Queue[Result | MaskError] = queue.Queue()
        room = threading.Semaphore(MAX_IN_FLIGHT)
        unanswered: collections.deque[tuple[str, str | None]] = collections.deque()
        changed, ended = threading.Condition(), threading.Event()

        def may_go(request: Request) -> bool:
            return (ended.is_set() or not self._memories.may_need(request)
                    or all(beam != request.beam for beam, _ in unanswered))

        def send() -> Iterator[pb.StreamMasksRequest]:
            try:
                for request in requests:
                    with changed:
                        changed.wait_for(lambda: may_go(request))
                        unanswered.append((request.beam, request.method))
                    messages = encode(self._memories.recall(request))
                    room.acquire()
                    due.put(time.monotonic() + self._deadline)
                    yield from messages
                due.put(None)
            except Exception as error:
                due.put(error)

        def receive() -> None:
            try:
                for answer in call:
                    with changed:
                        answers.put(self._read(answer, unanswered.popleft()[1]))
                        changed.notify()
            except grpc.RpcError as error:
                failure = MaskError(error.code(), error.details())
                answers.put(failure)
                due.put(failure)

        call = self._stream_masks(send(), metadata=self._metadata)
        threading.Thread(target=receive, daemon=True).start()
        try:
            while (end := due.get()) is not None:
                answer = end if isinstance(end, Exception) else next_answer(answers, end)
                if isinstance(answer, Exception):
                    raise answer
                room.release()
                yield answer
        finally:
            call.cancel()
            room.release()
            with changed:
                ended.set()
                changed.notify()

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def next_answer(answers: "queue.Queue[Result | MaskError]", end: float) -> Result | MaskError:
    try:
        return answers.get(timeout=max(0, end - time.monotonic()))
    except queue.Empty:
        return MaskError(grpc.StatusCode.DEADLINE_EXCEEDED, "no answer came before the deadline")
