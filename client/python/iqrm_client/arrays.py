"""Callers' arrays, whichever library they come from, as core takes them."""

import re
import warnings
from typing import Any, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# How xarray's axes may be named.
CHANNEL_NAME = re.compile(r"n?(freq|chan)|mhz|f$|nu$", re.IGNORECASE)
TIME_NAME = re.compile(r"n?(time|samp)|t$", re.IGNORECASE)


def numbers(name: str, values: ArrayLike, dimensions: Sequence[int]) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim not in dimensions or array.size == 0:
        raise ValueError(f"{name}: expected real numbers on {' or '.join(map(str, dimensions))} "
                         f"axes, not {array.dtype} of shape {array.shape}")
    return array


def named_channel_axis(values: Any, axis: int | str | None) -> int | None:
    """As the caller gave it, or as the array itself says."""
    names = [str(name) for name in getattr(values, "dims", ())]
    if isinstance(axis, str):
        if axis not in names:
            raise ValueError(f"channel_axis: the array has no axis named {axis!r}")
        return names.index(axis)
    if axis is not None:
        return axis
    if hasattr(getattr(values, "header", None), "nchans"):
        return 0  # sigpyproc's.
    long = [i for i in range(len(names)) if np.shape(values)[i] > 1]
    for found in ([i for i, name in enumerate(names) if CHANNEL_NAME.match(name)],
                  [i for i in long if not TIME_NAME.match(names[i])]):
        if len(found) == 1:
            return found[0]
    if len(long) > 1:
        warnings.warn(f"took the last of the axes {names} for the channels; pass channel_axis")
    return None


def channels_last(values: Any, axis: int | str | None) -> Any:
    """A view, without the axes of length 1 beyond two. A masked array stays one."""
    if axis is None and type(values) is np.ndarray and values.ndim <= 2:
        return values
    index = named_channel_axis(values, axis)
    if hasattr(values, "header") and not isinstance(values, np.ndarray):
        values = values.data
    array = np.asanyarray(values)
    if index is None and array.ndim > 2:
        index = max([i for i, length in enumerate(array.shape) if length > 1], default=-1)
    if index is not None:
        if not -array.ndim <= index < array.ndim:
            raise ValueError(f"channel_axis: the array has no axis {index}")
        array = np.moveaxis(array, index, -1)
    for i in reversed(range(array.ndim - 1)):
        if array.ndim > 2 and array.shape[i] == 1:
            array = array.squeeze(i)
    return array


def hidden_in(values: Any) -> NDArray[np.bool_] | None:
    """What a masked array hides, if anything."""
    hidden = values.mask if isinstance(values, np.ma.MaskedArray) else None
    return hidden if hidden is not None and hidden.any() else None


def spectra_of(values: Any) -> NDArray[np.float32]:
    spectra = numbers("spectrum", values, [1, 2]).astype(np.float32, order="C")
    if (hidden := hidden_in(values)) is not None:
        spectra[hidden] = np.nan
    return spectra


def block_of(values: Any) -> NDArray[Any]:
    """No value that a masked array hides is in the result.

    A hidden spectrum is lost, and a hidden channel undefined: both are NaN. A NaN would cost any
    other channel its statistic, so its visible samples stand in for the rest. Each channel's
    start from a place of their own, or a burst would appear a second time.
    """
    block = numbers("block", values, [2])
    if (hidden := hidden_in(values)) is None:
        return block
    block = np.where(hidden, np.float32(np.nan), block.astype(np.float32))
    gaps = hidden & ~hidden.all(axis=1, keepdims=True) & ~hidden.all(axis=0)
    random = np.random.default_rng(0)
    for c in np.flatnonzero(gaps.any(axis=0)):
        visible = np.roll(block[~hidden[:, c], c], random.integers(len(block)))
        block[gaps[:, c], c] = np.resize(visible, gaps[:, c].sum())
    return block


def list_channels(ignore: ArrayLike, channels: int, name: str = "ignore") -> list[int]:
    array = np.asarray(ignore)
    if array.dtype == bool:
        if array.size != channels:
            raise ValueError(f"{name}: has {array.size} booleans, for {channels} channels")
        return list(np.flatnonzero(array).tolist())
    if array.dtype.kind in "iuf" and array.size > 2:
        zeros = np.count_nonzero(array == 0)
        is_long = array.size == channels or array.size > 16
        most_zeros = 1 if array.size == channels else array.size / 2
        if is_long and (np.abs(array).max() <= 1 or zeros > most_zeros):
            raise ValueError(f"{name}: looks like a flag for each channel, and not channel "
                             "numbers; pass booleans that are True for those to mask, such as "
                             "`flags != 0`")
    return list(array.tolist())


def list_frequencies(ranges: Sequence[float | tuple[float, float]],
                     band: tuple[float, float] | None, channels: int) -> list[int]:
    """The channels that the ranges overlap, as in core/base/frequency_range.h."""
    if band is None:
        raise ValueError("ignore_mhz: needs the band")
    centres, chosen = band[0] + band[1] * np.arange(channels), np.zeros(channels, bool)
    for each in ranges:
        in_unit = getattr(each, "to_value", None)  # astropy's.
        ends = np.asarray(in_unit("MHz") if in_unit else each, float)
        if ends.shape not in ((), (2,)) or not np.isfinite(ends).all():
            raise ValueError(f"ignore_mhz: {ends} is neither a frequency nor a pair of them")
        low, high = ends.min(), ends.max()
        reach = abs(band[1]) * (0.501 if low == high else 0.499)
        overlaps = (low <= centres + reach) & (high >= centres - reach)
        if not overlaps.any():
            warnings.warn(f"ignore_mhz: no channel lies in {low:g}-{high:g} MHz")
        chosen |= overlaps
    return list(np.flatnonzero(chosen).tolist())
