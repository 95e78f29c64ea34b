"""Masks in this process. Thread-safe, and other threads run meanwhile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import native
from iqrm_client.arrays import list_channels, numbers
from iqrm_client.messages import Request, Result, describe


def mask_spectrum(spectrum: ArrayLike, **options: Any) -> NDArray[np.bool_]:
    """Masks one value per channel. The options are the fields of Request."""
    return result(Request(spectrum=spectrum, **options)).mask


def mask_block(block: ArrayLike, **options: Any) -> NDArray[np.bool_]:
    """Masks samples by time, then channel. The options are the fields of Request."""
    return result(Request(block=block, **options)).mask


def result(request: Request) -> Result:
    """The whole answer. Nothing is remembered from one call to the next: Beam does that."""
    fields = describe(request)
    return Result(fields, native.mask(fields))


def iqrm_mask(x: ArrayLike, radius: float = 5, threshold: float = 3.0,
              ignorechans: Any = ()) -> tuple[NDArray[np.bool_], dict[int, set[int]]]:
    """As in the authors' package `iqrm`: the mask, and the channels that each votes against.

    Unlike mask_spectrum, it leaves NaN unmasked, and takes an infinity for an extreme value.
    """
    given = numbers("x", x, [1]).astype(float)
    ignored = [] if ignorechans is None else ignorechans
    if np.ndim(ignored) > 0:
        ignored = list_channels(np.ravel(ignored), len(given), "ignorechans")
    given[ignored] = np.nan
    largest = np.finfo(np.float32).max / 2
    finite = given[np.isfinite(given)]
    if (finite != finite.clip(-largest, largest).astype(np.float32)).any():
        given -= np.median(finite)  # Only differences count, and rounding would lose them.
    values = given.clip(-largest, largest).astype(np.float32)
    radius, threshold = int(radius), float(threshold)
    reasons = result(Request(spectrum=values, radius=radius, threshold=threshold)).reasons
    mask = reasons == pb.REASON_OUTLIER
    mask[ignored] = True
    return mask, native.core().votes(values, radius, threshold)
