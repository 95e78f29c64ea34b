"""The two ends of a ring, real or made of files, and the filter between them."""

import ctypes
import functools
import os
import random
import re
import subprocess
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path

import pytest

from support.programs import BIN, BUILD, Metrics, http_get, wait_for


def in_background(function, *arguments):
    """Unlike a pool's, this thread cannot keep a failed test from ending."""
    future = Future()

    def work():
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


class Ring:
    def write(self, header, body, end=True):
        """With `end="full"` the last bytes end it, even if they fill their block."""
        self.begin(header)
        self.add(body, is_last=end == "full")
        if end:
            self.end()

    def add(self, body, is_last=False):
        for start in range(0, len(body), self.block_bytes):
            self.put(body[start:start + self.block_bytes],
                     is_last and start + self.block_bytes >= len(body))

    def read(self):
        """One observation's header and body."""
        return self.take_header(), b"".join(self.take_blocks())

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.destroy()


class FolderRing(Ring):
    """See client/dada/folder_rings.cc."""

    program = "iqrm_dada_on_folders"

    def __init__(self, block_bytes, blocks=4):
        self._folder = tempfile.TemporaryDirectory(dir=".")
        self.key, self.block_bytes, self._blocks = self._folder.name, block_bytes, blocks
        self._written = self._read = 0
        self._is_open = False
        Path(self.key, "shape").write_text(f"{block_bytes} {blocks}")
        Path(self.key, "read").write_text("0")

    def _write(self, name, content):
        Path(self.key, "test.partial").write_bytes(content)
        Path(self.key, "test.partial").rename(Path(self.key, name))

    def _append(self, kind, content):
        self._write(str(self._written), kind + content)
        self._written += 1
        self._is_open = kind != b"E"

    def _take(self):
        path = Path(self.key, str(self._read))
        wait_for(path.exists, 60, 0.002)
        entry = path.read_bytes()
        self._read += 1
        self._write("read", b"%d" % self._read)
        return entry[:1], entry[1:]

    def begin(self, header):
        self._append(b"H", header)

    def put(self, block, is_last=False):
        # The header takes a place here, and none in a real ring.
        wait_for(lambda: self._written - int(Path(self.key, "read").read_text()) <= self._blocks,
                 60, 0.002)
        self._append(b"E" if is_last or len(block) < self.block_bytes else b"B", block)

    def end(self):
        if self._is_open:
            self.put(b"")

    def take_header(self):
        kind, header = self._take()
        assert kind == b"H"
        return header

    def take_blocks(self):
        kind = b"B"
        while kind == b"B":
            kind, block = self._take()
            yield block
        assert kind == b"E"

    def destroy(self):
        self._folder.cleanup()


def psrdada_prefix():
    """Of the PSRDADA that the build found, if it found one."""
    found = re.search(r"psrdada_PREFIX:INTERNAL=(.+)", (BUILD / "CMakeCache.txt").read_text())
    return found and Path(found[1].strip('"'))


def psrdada_tool(name, *arguments):
    subprocess.run([psrdada_prefix() / "bin" / name, *map(str, arguments)], check=True,
                   capture_output=True, timeout=120,
                   env={**os.environ, "LD_LIBRARY_PATH": str(psrdada_prefix() / "lib")})


@functools.cache
def psrdada():
    return ctypes.CDLL(psrdada_prefix() / "lib/libpsrdada.so")


def call(name, *arguments, returns=ctypes.c_int):
    """Every argument is a pointer or a whole number."""
    function = psrdada()[name]
    function.restype = returns
    result = function(*(ctypes.c_uint64(a) if isinstance(a, int) else a for a in arguments))
    assert result is not None and result >= 0, name
    return result


class RealRing(Ring):
    """`habit` is how headers are written: each as a "transfer" of its own, with a "relock" for
    each, or in a "stream" under one lock."""

    program = "iqrm-dada"

    def __init__(self, block_bytes, blocks=4, habit="transfer", readers=1):
        self.key = f"{random.SystemRandom().randrange(0x1000_0000, 0x7000_0000, 2):x}"
        self.block_bytes, self.habit = block_bytes, habit
        psrdada_tool("dada_db", "-k", self.key, "-b", block_bytes, "-n", blocks, "-r", readers)
        self._ends = {}

    def join(self, role):
        """The library's handle, locked for "read" or "write"."""
        if role not in self._ends:
            log = call("multilog_open", b"test", 0, returns=ctypes.c_void_p)
            unit = call("dada_hdu_create", log, returns=ctypes.c_void_p)
            call("dada_hdu_set_key", unit, int(self.key, 16), returns=ctypes.c_bool)
            call("dada_hdu_connect", unit)
            call("dada_hdu_lock_" + role, unit)
            self._ends[role] = unit
        return self._ends[role]

    def _end(self, role):
        """Its data ring and header ring."""
        return (ctypes.c_void_p * 3).from_address(self.join(role))[1:]

    def _leave(self, role):
        unit = self._ends.pop(role)
        call("dada_hdu_unlock_" + role, unit)
        call("dada_hdu_disconnect", unit)

    def begin(self, header):
        data, headers = self._end("write")
        if not call("ipcio_is_open", data):
            call("ipcio_open", data, ord("W"))
        block = call("ipcbuf_get_next_write", headers, returns=ctypes.c_void_p)
        ctypes.memmove(block, header.ljust(4096, b"\0"), 4096)
        if self.habit == "transfer":
            call("ipcbuf_enable_eod", headers)
        call("ipcbuf_mark_filled", headers, 4096)

    def claim(self):
        return call("ipcio_open_block_write", self._end("write")[0],
                    ctypes.byref(ctypes.c_uint64()), returns=ctypes.c_void_p)

    def publish(self, size):
        call("ipcio_close_block_write", self._end("write")[0], size)

    def put(self, block, is_last=False):
        ctypes.memmove(self.claim(), block, len(block))
        if is_last:
            call("ipcbuf_enable_eod", self._end("write")[0])
        self.publish(len(block))

    def end(self):
        if self.habit == "stream":
            call("ipcio_close", self._end("write")[0])
        else:
            self._leave("write")

    @staticmethod
    def _next(ring):
        size = ctypes.c_uint64()
        block = call("ipcbuf_get_next_read", ring, ctypes.byref(size), returns=ctypes.c_void_p)
        return block, size.value

    def take_header(self):
        headers = self._end("read")[1]
        header = ctypes.string_at(*self._next(headers))
        call("ipcbuf_mark_cleared", headers)
        return header

    def visit_blocks(self):
        """Each one's address and size."""
        data = self._end("read")[0]
        while not call("ipcbuf_eod", data):
            yield self._next(data)
            call("ipcbuf_mark_cleared", data)
        if self.habit == "stream":
            call("ipcbuf_reset", data)
        else:
            self._leave("read")

    def take_blocks(self):
        return (ctypes.string_at(*block) for block in self.visit_blocks())

    def destroy(self):
        psrdada_tool("dada_db", "-k", self.key, "-d")


needs_psrdada = pytest.mark.skipif(not psrdada_prefix(), reason="the build found no PSRDADA")
on_both = pytest.mark.parametrize("ring", [FolderRing, pytest.param(RealRing, marks=needs_psrdada)])


class Filter:
    """An iqrm-dada that has joined its rings."""

    def __init__(self, source, sink, *flags, metrics=False, **options):
        self._log = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [BIN / source.program, source.key, *(["-o", sink.key] if sink else []),
             *(["--metrics-listen", "127.0.0.1:0"] if metrics else []), *map(str, flags)],
            stderr=self._log, **options)
        self.wait_for_log("waiting for an observation")

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log or self.process.poll() is not None, 120)
        assert text in self.log, self.log

    @property
    def metrics_url(self):
        return "http://127.0.0.1:%s/metrics" % re.search(r"metrics are on port (\d+)", self.log)[1]

    def metrics(self):
        return Metrics(http_get(self.metrics_url))

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def __enter__(self):
        return self

    def __exit__(self, *error):
        try:
            if self.process.poll() is None and not any(error):
                self.stop()
        finally:
            self.process.kill()
