"""Core's C++, where it could be built. Each function raises ValueError for a bad request."""

import functools
import importlib
import warnings
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client.messages import SAMPLE_TYPES, Fields, sample_dtype

Policy = Sequence[Fields]

_core = None
try:
    _core = importlib.import_module("iqrm_client._core")
except ImportError as error:
    _failure = Path(__file__).with_name("build_failure.txt")
    _why_absent = _failure.read_text() if _failure.is_file() else str(error)
IS_PRESENT = _core is not None


def core() -> Any:
    if _core is None:
        raise ImportError(
            "masking in the process needs iqrm_client's native part, which is missing. Install a "
            "C++20 compiler, CMake, Abseil, Highway and Python's headers (on Debian: g++ make "
            "cmake libabsl-dev libhwy-dev python3-dev), and then this package again, with pip's "
            f"--force-reinstall --no-cache-dir. The cause was:\n{_why_absent}")
    return _core


@functools.cache
def warn_once_if_absent() -> None:
    """pip shows nothing of a build that it thinks has succeeded."""
    try:
        core()
    except ImportError as error:
        warnings.warn(f"this client sends every sample, and has no fallback: {error}", stacklevel=3)


def view(block: NDArray[Any]) -> Fields | None:
    """The block as core takes it, if that needs no copy."""
    sample_type, size = SAMPLE_TYPES.get(block.dtype), block.itemsize
    (samples, channels), (by_time, by_channel) = block.shape, block.strides
    if sample_type and by_channel == size and by_time >= channels * size:
        layout, stride, row = pb.LAYOUT_TIME_MAJOR, by_time, channels * size
    elif sample_type and by_time == size and by_channel >= samples * size:
        layout, stride, row = pb.LAYOUT_CHANNEL_MAJOR, by_channel, samples * size
    else:
        return None
    return {"channels": channels, "sample_type": sample_type, "layout": layout, "data": block,
            "row_stride": stride if stride > row else 0}


def converted(block: NDArray[Any]) -> NDArray[Any]:
    """A copy that has a view."""
    return np.array(block, sample_dtype(block), order="K")


def block_of(request: Fields) -> Fields | None:
    block = request.get("block")
    return None if block is None else view(block) or view(converted(block))


def mask(request: Fields, policy: Policy = ()) -> Fields:
    answer: Fields = core().mask(request, block_of(request), policy)
    return answer


def reduce(request: Fields, policy: Policy) -> Fields:
    """The request, with the little that a mask needs of its block in place of the block."""
    reduced: Fields = core().reduce(request, block_of(request), policy)
    return reduced
