"""gRPC survives a fork only if it has shut down, which it does when its last channel closes."""

import atexit
import contextlib
import os
import sys
import threading
import time
import weakref
from pathlib import Path
from typing import Any, Callable, Iterator

import grpc

from iqrm_client.messages import MaskError

# Before 1.56 an epoll set outlives the shutdown, and a child would steal its parent's events.
# The other engine reads an idle connection only now and then: by default, too late for its pings.
IS_OLD = tuple(map(int, grpc.__version__.split(".")[:2])) < (1, 56)
OLD_SETTINGS = {"GRPC_POLL_STRATEGY": "poll", "GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS": "100"}
# How long a fork or the exit waits for reports.
SETTLE_SECONDS = 1


class Process:
    """Closes the clients' channels before a fork or the exit, unless a call is under way."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # For opening and closing any channel.
        self.clients: weakref.WeakSet[Any] = weakref.WeakSet()
        self.is_broken = False  # gRPC must not be touched.
        self._channels: set[grpc.Channel] = set()
        self._callers: set[object] = set()
        self._settling_pid = 0
        self._may_run = False  # Whether a fork must wait for the shutdown.
        os.register_at_fork(before=self._before_fork, after_in_parent=self.lock.release,
                            after_in_child=self._in_child)
        atexit.register(self._at_exit)

    def open(self, opener: Callable[[], grpc.Channel]) -> grpc.Channel:
        """Needs the lock. gRPC reads the environment as it starts."""
        added = OLD_SETTINGS.keys() - os.environ.keys() if IS_OLD and not self._channels else set()
        os.environ.update({name: OLD_SETTINGS[name] for name in added})
        try:
            self._may_run = True
            self._channels.add(channel := opener())
            return channel
        finally:
            for name in added:
                del os.environ[name]

    def close(self, channel: grpc.Channel) -> None:
        """Needs the lock."""
        self._channels.discard(channel)
        channel.close()

    @contextlib.contextmanager
    def calling(self) -> Iterator[None]:
        """Takes no lock, as the collector may end a stream on any thread."""
        self._callers.add(caller := object())
        try:
            yield
        finally:
            self._callers.discard(caller)

    def settle_at_exit_of_worker(self) -> None:
        """A worker of multiprocessing skips atexit, and forgets what was asked before it began."""
        if self._settling_pid != os.getpid() and "multiprocessing.util" in sys.modules:
            self._settling_pid = os.getpid()
            sys.modules["multiprocessing.util"].Finalize(None, self._settle, exitpriority=0)

    @staticmethod
    def fork_error() -> MaskError:
        return MaskError(grpc.StatusCode.UNAVAILABLE,
                         "this process was forked during a call or a stream, so gRPC cannot "
                         "work in it; fork between calls, or use fallback=True")

    def _settle(self) -> None:
        """Without the lock, which sending needs."""
        end = time.monotonic() + SETTLE_SECONDS
        with self.lock:
            clients = [] if self.is_broken else list(self.clients)
        for client in clients:
            client._transport.settle(end - time.monotonic())

    def _close_if_idle(self) -> bool:
        """Needs the lock."""
        if self._callers or self.is_broken:
            return False
        for client in self.clients:
            client._connection.drop_channel()
        for orphan in list(self._channels):
            self.close(orphan)
        return True

    def _at_exit(self) -> None:
        self._settle()
        with self.lock:
            self._close_if_idle()

    def _before_fork(self) -> None:
        self._settle()
        self.lock.acquire()
        if not self._close_if_idle():
            return
        # The shutdown takes a few milliseconds, or never comes if the program has other channels.
        end = time.monotonic() + 1
        while self._may_run and is_grpc_running():
            self._may_run = time.monotonic() < end
            time.sleep(0.002)

    def _in_child(self) -> None:
        self.is_broken |= bool(self._channels)
        self.lock.release()
        for client in self.clients:
            client._start_in_this_process()


def is_grpc_running() -> bool:
    for thread in Path("/proc/self/task").glob("*"):
        with contextlib.suppress(OSError):
            if (thread / "comm").read_bytes().startswith((b"grpc", b"event_engine", b"lifeguard")):
                return True
    return False


PROCESS = Process()
