"""Masks and cleans one beam, block after block."""

import copy
import dataclasses
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import arrays, native
from iqrm_client.client import Client
from iqrm_client.messages import (Fields, Request, Result, choose, describe, describe_options,
                                  scope_of)

PICKLE_VERSION = 1
OWN_NAMES = {"client", "_options", "_cleaning", "_core", "_lock"}  # A subclass may add others.


class Beam:
    """Carries the beam's past, as do its copies and pickles. Calls run one after another.

    The masks come from `client` if there is one. `replace`, `value`, `seed` and `filter` are those
    of `iqrm clean`. The other options are the fields of Request, and a call's own replace them.
    """

    def __init__(self, beam: str = "", *, client: Client | None = None, replace: str = "level",
                 value: float = 0, seed: int = 0, filter: str = "none", **options: Any) -> None:
        core = native.core()
        describe_options(Request(**options))  # Refuses a misspelling now.
        cleaning = {"name": beam, "replacement": choose("replace", replace, core.REPLACEMENTS),
                    "value": value, "seed": int(seed) % 2**64,
                    "filter": choose("filter", filter, core.FILTERS)}
        past = {name: options.pop(name, None) for name in ("sequence", "memory")}
        self.__setstate__({"version": PICKLE_VERSION, "options": {"beam": beam, **options},
                           "cleaning": cleaning, "past": past})
        self.client = client

    def mask_spectrum(self, spectrum: ArrayLike, **options: Any) -> NDArray[np.bool_]:
        return self.result(spectrum=spectrum, **options).mask

    def mask_block(self, block: ArrayLike, **options: Any) -> NDArray[np.bool_]:
        return self.result(block=block, **options).mask

    def result(self, **fields: Any) -> Result:
        """The whole answer for the next `spectrum=` or `block=`."""
        return self._mask(fields, cleans=False)

    def clean(self, block: NDArray[Any], **options: Any) -> Result:
        """Masks the next block, and replaces its masked channels and samples in place."""
        axis = options.pop("channel_axis", self._options.get("channel_axis"))
        given = arrays.channels_last(block, axis)
        samples, hidden = np.asarray(given), arrays.hidden_in(given)
        stored = block if isinstance(block, np.ndarray) else getattr(block, "data", None)
        if not (isinstance(stored, np.ndarray) and samples.flags.writeable
                and samples.ndim == 2 and samples.dtype.kind in "iuf"):
            raise ValueError("block: cleaning needs a writable numpy array of numbers on 2 axes")
        work = arrays.block_of(given)
        work = work if native.view(work) else native.converted(work)
        with self._lock:
            result = self._mask(dict(block=work, channel_axis=None, **options), cleans=True)
            result.removed = self._core.clean(native.view(work))
        if not np.may_share_memory(work, samples):
            copy_changes(work, samples, hidden)
        return result

    def _mask(self, fields: Fields, cleans: bool) -> Result:
        with self._lock:
            request = Request(**{**self._options, "sequence": self._core.sequence(), **fields})
            given = describe(request)
            if self.client is None:
                return Result(given, self._core.mask(given, native.block_of(given), cleans))
            if request.memory is None:
                request = dataclasses.replace(request, memory=self._core.recall(scope_of(given)))
            result = self.client.result(request)
            self._core.keep(scope_of(given), result.fields, given["options"])
            return result

    def _state(self) -> Fields:
        with self._lock:
            added = {name: value for name, value in vars(self).items() if name not in OWN_NAMES}
            return {"version": PICKLE_VERSION, "options": copy.deepcopy(self._options),
                    "cleaning": self._cleaning, "past": self._core.past(), "added": added}

    def __getstate__(self) -> Fields:
        if self.client is not None:
            raise TypeError("a client cannot be pickled; set the beam's `client` to None first")
        return self._state()

    def __setstate__(self, state: Fields) -> None:
        if state["version"] != PICKLE_VERSION:
            raise ValueError(f"the beam is of version {state['version']}, from a later release")
        self._options, self._cleaning = state["options"], state["cleaning"]
        self._core = native.core().Beam(self._cleaning, state["past"])
        self._lock = threading.RLock()
        self.client = None
        vars(self).update(state.get("added", {}))

    def __copy__(self) -> "Beam":
        """The copy has a past of its own, and shares the client."""
        return self._twin(self._state())

    def __deepcopy__(self, memo: dict[int, Any]) -> "Beam":
        return self._twin(copy.deepcopy(self._state(), memo))

    def _twin(self, state: Fields) -> "Beam":
        twin = type(self).__new__(type(self))
        twin.__setstate__(state)
        twin.client = self.client
        return twin


def copy_changes(cleaned: NDArray[Any], block: NDArray[Any],
                 hidden: NDArray[np.bool_] | None) -> None:
    """The other samples keep the precision that float32 lacks, and hidden ones their values."""
    changed = cleaned != block.astype(cleaned.dtype)
    if hidden is not None:
        changed &= ~hidden
    values = cleaned[changed].astype(float)
    if block.dtype.kind == "f":
        limits: Any = np.finfo(block.dtype)
    else:
        limits, values = np.iinfo(block.dtype), values.round()
    block[changed] = values.clip(limits.min, limits.max)
