"""Starts a run of requests ahead of the caller who takes their results."""

import queue
import threading
from typing import Callable, Iterable, Iterator

from iqrm_client.job import Job
from iqrm_client.messages import Result
from iqrm_client.process import PROCESS

# A request takes one place, and a raw block one more for each half MiB.
PLACES, PLACE_BYTES = 64, 512 << 10


def pipeline(jobs: Iterable[Job], start: Callable[[Job], None],
             raises: bool) -> Iterator[Result]:
    """With `raises`, a request that gets no answer ends the run."""
    # None follows the last job; an exception ends the run.
    started: queue.SimpleQueue[tuple[Job, int] | Exception | None] = queue.SimpleQueue()
    room, is_left = threading.Semaphore(PLACES), threading.Event()

    def start_all() -> None:
        try:
            for job in jobs:
                if is_left.is_set():
                    return
                start(job)
                places = min(1 + job.size() // PLACE_BYTES, PLACES)
                started.put((job, places))
                for _ in range(places):
                    room.acquire()
            started.put(None)
        except Exception as error:
            started.put(error)

    was_broken = PROCESS.is_broken
    with PROCESS.calling():
        threading.Thread(target=start_all, daemon=True).start()
        try:
            while (entry := started.get()) is not None:
                if isinstance(entry, Exception):
                    raise entry
                job, places = entry
                result = job.wait()
                if raises and job.is_unanswered and result.error:
                    raise result.error
                room.release(places)
                yield result
                if PROCESS.is_broken and not was_broken:
                    raise PROCESS.fork_error()
        finally:
            if PROCESS.is_broken == was_broken:
                is_left.set()
                room.release(PLACES)
