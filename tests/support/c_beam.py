"""A beam of libiqrm.so, on numpy arrays of samples by time and channel."""

import contextlib
import functools
from ctypes import (CDLL, byref, c_char_p, c_double, c_size_t, c_uint8, c_uint64, c_void_p,
                    string_at)
from typing import NamedTuple

import numpy as np

from support.files import pack, unpack
from support.programs import BUILD

# Each one's number in iqrm.h, and its bits.
TYPES = {"uint1": (1, 1), "uint2": (2, 2), "uint4": (3, 4), "uint8": (4, 8), "int8": (5, 8),
         "uint16": (6, 16), "int16": (7, 16), "float32": (8, 32)}


class Verdict(NamedTuple):
    masked: list
    bursts: list
    discard: bool


@functools.cache
def library():
    loaded = CDLL(BUILD / "lib/libiqrm.so")
    loaded.iqrm_last_error.restype = c_char_p
    loaded.iqrm_beam_discarded.restype = c_uint8
    return loaded


@functools.cache
def client_library():
    library()
    return CDLL(BUILD / "lib/libiqrm-client.so")


@contextlib.contextmanager
def c_client(target, deadline_ms, fallback=False, send=None, compute=None, ca_file=None,
             token_file=None):
    options, client, c = c_void_p(), c_void_p(), client_library()
    assert not (c.iqrm_client_options_create(byref(options))
                or c.iqrm_client_options_set_deadline(options, deadline_ms)
                or c.iqrm_client_options_set_fallback(options, fallback)
                or c.iqrm_client_options_set_send_raw(options, send == "raw")
                or c.iqrm_client_options_set_compute_here(options, compute == "here")
                or c.iqrm_client_options_set_token_file(options, token_file and token_file.encode())
                or ca_file and c.iqrm_client_options_set_tls(options, ca_file.encode(), *[None] * 3)
                or c.iqrm_client_connect(target.encode(), options, byref(client)))
    c.iqrm_client_options_destroy(options)
    try:
        yield client
    finally:
        c.iqrm_client_destroy(client)


def address(array):
    return c_void_p(array.ctypes.data)


class CBeam:
    """The options are those of iqrm_client.Beam. `padding` is in bytes, after each row."""

    def __init__(self, channels, kind="uint8", by_time=True, padding=0, beam="", replace="level",
                 value=0, seed=0, band=None, ignore=(), client=None, **named):
        self.kind, self.bits, self.by_time, self.padding = kind, TYPES[kind][1], by_time, padding
        self.handle = c_void_p()
        assert not library().iqrm_beam_create(beam.encode(), c_size_t(channels), TYPES[kind][0],
                                              2 - by_time, byref(self.handle))
        self.call("set_replacement", replace.encode(), c_double(value), c_uint64(seed))
        ignored = np.array(ignore, np.uint32)
        self.call("set_ignored", address(ignored), c_size_t(len(ignored)))
        if band:
            self.call("set_band", *map(c_double, band))
        if client:
            assert not client_library().iqrm_beam_set_client(self.handle, client)
        self.set(**named)

    def __del__(self):
        library().iqrm_beam_destroy(self.handle)

    def call(self, name, *arguments):
        assert not library()["iqrm_beam_" + name](self.handle, *arguments), (
            library().iqrm_last_error())

    def set(self, **named):
        for name, value in named.items():
            self.call("set_" + name, value.encode() if isinstance(value, str)
                      else value if name in ("radius", "keep_pulses") else c_double(value))

    def mask(self, block):
        stored, mask = self._store(block), np.zeros(block.shape[1], np.uint8)
        self.call("mask_block", *self._arguments(stored, block), address(mask))
        found = c_void_p()
        count = library().iqrm_beam_masked_samples(self.handle, byref(found))
        bursts = np.frombuffer(string_at(found, 16 * count), np.uint64).reshape(-1, 2)
        return Verdict(np.flatnonzero(mask).tolist(), bursts.tolist(),
                       bool(library().iqrm_beam_discarded(self.handle)))

    def clean(self, block):
        """Returns the verdict, and a cleaned copy."""
        verdict, stored = self.mask(block), self._store(block)
        self.call("clean", *self._arguments(stored, block))
        return verdict, self._load(stored, block)

    def clean_by(self, block, reasons, bursts=()):
        stored, mask, ends = self._store(block), np.uint8(reasons), np.uint64(bursts)
        self.call("clean_by_mask", *self._arguments(stored, block), address(mask), address(ends),
                  c_size_t(len(bursts)))
        return self._load(stored, block)

    def _arguments(self, stored, block):
        return address(stored), c_size_t(len(block)), c_size_t(self.padding and stored.shape[1])

    def _store(self, block):
        rows = block if self.by_time else block.T
        stored = np.frombuffer(pack(rows, self.bits), np.uint8).copy()
        if not self.padding:
            return stored
        return np.pad(stored.reshape(len(rows), -1), [(0, 0), (0, self.padding)], constant_values=9)

    def _load(self, stored, block):
        if self.padding:
            assert (stored[:, -self.padding:] == 9).all()
            stored = stored[:, :-self.padding]
        rows = unpack(stored.tobytes(), self.bits, block.shape[::1 if self.by_time else -1])
        if self.kind.startswith("int"):
            rows -= (rows >= 2 ** (self.bits - 1)) * 2 ** self.bits
        return rows if self.by_time else rows.T
