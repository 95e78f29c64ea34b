"""The way to the service: kept fresh by a thread of its own, and closed before a fork."""

import contextlib
import math
import threading
import time
import weakref

import grpc

from iqrm_client.channel import Tls, channel_opener
from iqrm_client.process import PROCESS

WATCH_SECONDS = 3
RENEW_AFTER_SECONDS = 1
UNREACHED = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED,
             grpc.StatusCode.CANCELLED}


class Connection:
    """Thread-safe. It closes by itself soon after `owner` has gone."""

    def __init__(self, target: str, tls: Tls | None, token: str | None, owner: object) -> None:
        self.uses_tls = tls is not None
        self.has_one_address = set(target) <= set("0123456789.:")  # And so nothing to balance.
        self.metadata = [("authorization", f"Bearer {token.strip()}")] if token else []
        self.heard_at = -math.inf  # When a replica last answered anything.
        self._open = channel_opener(target, tls)
        self._owner = weakref.ref(owner)
        self._channel: grpc.Channel | None = None
        self._is_closed = False

    def is_closed(self) -> bool:
        return self._is_closed or not self._owner()

    def channel(self) -> grpc.Channel:
        """Needs the process's lock."""
        if self._channel is None:
            self._channel = PROCESS.open(self._open)
            threading.Thread(target=self._watch, args=[self._channel], daemon=True).start()
        return self._channel

    def drop_channel(self) -> None:
        """Ends its streams. The next call opens another."""
        with PROCESS.lock:
            if self._channel and not PROCESS.is_broken:
                PROCESS.close(self._channel)
                self._channel = None

    def close(self) -> None:
        self._is_closed = True
        self.drop_channel()

    def _watch(self, channel: grpc.Channel) -> None:
        """Renews a channel that reaches no replica.

        After a name has had no addresses, a channel looks it up ever more seldom, down to once in
        two minutes, and no option changes that. A new one looks at once.
        """
        since = -math.inf
        while self._channel is channel and self._owner() and self.heard_at >= since:
            since = time.monotonic()
            with contextlib.suppress(ValueError):  # The channel is closed.
                self._listen(channel)
            if time.monotonic() < since + WATCH_SECONDS or self.heard_at < since:
                time.sleep(RENEW_AFTER_SECONDS)
        with PROCESS.lock:
            if self._channel is channel:
                self.drop_channel()
                if not self.is_closed():
                    self.channel()

    def _listen(self, channel: grpc.Channel) -> None:
        """The wait also reads the answers to pings, which an idle gRPC would miss, and log."""
        watch = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"", WATCH_SECONDS)
        try:
            for _ in watch:
                self.heard_at = time.monotonic()
        except grpc.RpcError as error:
            error.__traceback__ = None  # gRPC shuts down for a fork only once its calls are freed.
            if watch.code() not in UNREACHED:  # Such as from a proxy that passes only masks.
                self.heard_at = time.monotonic()
