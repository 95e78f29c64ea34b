"""Nothing is repeated or mistimed, however things end. IQRM_CASES=N, or A:B, chooses the seeds."""

import ctypes
import functools
import json
import multiprocessing
import os
import re
import signal
import struct
import time
from pathlib import Path

import numpy as np
import pytest

from support import dada
from support.files import split_filterbank, write_filterbank
from support.programs import run, wait_for
from support.rings import Filter, FolderRing, RealRing, call, in_background, needs_psrdada, on_both

SEEDS = range(*map(int, os.environ.get("IQRM_CASES", "16").split(":")))
CHANNELS, MJD, SAMPLE_SECONDS = 48, 60000.25, 1e-3
# Nothing is masked, so that each byte can be traced.
UNCHANGED = ["--threshold", 1e30, "--block-samples", 64]


def spectra(count, seed=0):
    return np.random.default_rng(seed).integers(1, 256, count * CHANNELS, np.uint8).tobytes()


def make_header(kind, name):
    if kind == "sigproc":
        path = write_filterbank("h.fil", np.ones((1, 1, CHANNELS)), source_name=name)
        return split_filterbank(path)[0].ljust(4096, b"\0")
    frames = {"NBEAM": 2, "ORDER": "STF", "SAMPLES_PER_BATCH": 16} if kind == "frames" else {}
    return dada.header(SOURCE=name, OBS_OFFSET=None if kind == "bare" else 4800, **frames)


def bytes_before(header, original):
    """By the time that `header` gives. Nothing else may differ from `original`."""
    if b"HEADER_START" in original:
        at = original.index(b"tstart") + 6
        assert header[:at] + header[at + 8:] == original[:at] + original[at + 8:]
        samples = (struct.unpack_from("d", header, at)[0] - MJD) * 86400 / SAMPLE_SECONDS
        assert samples == pytest.approx(round(samples), abs=0.01)
        return round(samples) * CHANNELS
    keys, before = (dict(re.findall(rb"(\w+) +(\S+)", text)) for text in (header, original))
    offset = int(keys.pop(b"OBS_OFFSET", 0)) - int(before.pop(b"OBS_OFFSET", 0))
    assert keys == before
    return offset


def read(sink):
    return in_background(sink.read).result(20)


@on_both
@pytest.mark.parametrize("count, end, sizes", [
    (128, "full", [64, 64]), (128, True, [64, 64, 0]), (100, True, [64, 36]), (0, True, [0])])
@pytest.mark.parametrize("kind", ["text", "voltages"])
def test_the_output_ends_as_the_input_did(ring, count, end, sizes, kind):
    header = dada.header(NDIM=2 if kind == "voltages" else 1)
    with ring(64 * CHANNELS) as source, ring(64 * CHANNELS) as sink, \
            Filter(source, sink, *UNCHANGED[:3], 100):
        for _ in range(10):
            source.write(header, spectra(count), end)
            assert sink.take_header() == header
            assert [len(block) // CHANNELS for block in sink.take_blocks()] == sizes


@needs_psrdada
def test_a_reader_that_ignores_a_blocks_length_finds_nothing_old():
    size = 64 * CHANNELS
    with RealRing(size, 2) as source, RealRing(size, 2) as sink, Filter(source, sink, *UNCHANGED):
        for count in 192, 200:
            in_background(source.write, dada.header(), spectra(count))
            sink.take_header()
            pages = b"".join(ctypes.string_at(block, size) for block, _ in sink.visit_blocks())
            assert pages == spectra(count).ljust(4 * size, b"\0")


@on_both
@pytest.mark.parametrize("how, lost", [(signal.SIGTERM, 0), (signal.SIGKILL, 8)])
@pytest.mark.parametrize("kind", ["text", "bare", "sigproc"])
def test_a_successor_goes_on_under_the_right_time(ring, how, lost, kind):
    header, body, size = make_header(kind, "a"), spectra(500), 100 * CHANNELS
    with ring(size, 8) as source, ring(32 * CHANNELS, 32) as sink:
        with Filter(source, sink, *UNCHANGED, "--masks", "first.jsonl") as first:
            source.write(header, body[:2 * size], end=False)
            wait_for(lambda: Path("first.jsonl").read_text().count("\n") == 3)
            time.sleep(0.3)  # For it to take the rest.
            first.process.send_signal(how)
            first.process.wait(30)
        with Filter(source, sink, *UNCHANGED, "--masks", "next.jsonl", metrics=True) as running:
            assert read(sink) == (header, body[:(200 - lost) * CHANNELS])
            source.add(body[2 * size:])
            source.end()
            later, rest = read(sink)
            assert (bytes_before(later, header), rest) == (2 * size, body[2 * size:])
            assert running.metrics().total("iqrm_dada_skipped_blocks_total") == lost / 100
    assert json.loads(Path("next.jsonl").read_text().splitlines()[0])["start_sample"] == 200


@on_both
def test_what_cannot_be_given_a_later_start_is_skipped_and_counted(ring):
    size = 64 * CHANNELS
    with ring(size, 8) as source, ring(size, 8) as sink:
        with Filter(source, sink):
            source.write(b"\xff" * 4096, spectra(64), end=False)
            sink.take_header()
            blocks = sink.take_blocks()
            next(blocks)
        list(blocks)
        with Filter(source, sink, *UNCHANGED, metrics=True) as running:
            source.add(spectra(192))
            source.end()
            source.write(dada.header(), spectra(64))
            assert read(sink) == (dada.header(), spectra(64))
            assert running.metrics().total("iqrm_dada_skipped_blocks_total") >= 3
    assert "cannot give a later start" in running.log


@needs_psrdada
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_monitor_that_is_away_keeps_its_place_from_the_search(how):
    size, header = 64 * CHANNELS, dada.header()
    with RealRing(size, 16, readers=2) as ring:
        with Filter(ring, None, *UNCHANGED, "--masks", "a.jsonl") as first:
            ring.write(header, spectra(64), end=False)
            wait_for(Path("a.jsonl").read_text)
            reading = in_background(ring.read)
            first.process.send_signal(how)
            first.process.wait(30)
        ring.add(spectra(512)[size:])
        ring.end()
        assert reading.result(20) == (header, spectra(512))
        ring.write(dada.header(SOURCE="next"), spectra(128, 1))
        assert read(ring) == (dada.header(SOURCE="next"), spectra(128, 1))
        with Filter(ring, None, *UNCHANGED, "--masks", "a.jsonl") as second:
            second.wait_for_log("observation 1: ended")
    starts = [json.loads(line)["start_sample"] for line in open("a.jsonl")]
    assert starts == [*range(0, 512, 64), 0, 64]


@needs_psrdada
def test_a_filter_and_a_monitor_get_their_own_places_back():
    size, header, body = 64 * CHANNELS, dada.header(), spectra(12 * 64)
    with RealRing(size, 16, readers=2) as source, RealRing(size, 16) as sink:
        with Filter(source, None, *UNCHANGED, "--masks", "a.jsonl") as monitor, \
                Filter(source, sink, *UNCHANGED, "--masks", "b.jsonl"):
            source.write(header, body[:2 * size], end=False)
            wait_for(lambda: Path("a.jsonl").read_text().count("\n") == 2)
            monitor.stop()
            source.add(body[2 * size:8 * size])
            wait_for(lambda: Path("b.jsonl").read_text().count("\n") == 8)
        with Filter(source, sink, *UNCHANGED), \
                Filter(source, None, *UNCHANGED, "--masks", "a.jsonl"):
            source.add(body[8 * size:])
            source.end()
            assert read(sink)[1] + read(sink)[1] == body
            wait_for(lambda: Path("a.jsonl").read_text().count("\n") == 12)


@needs_psrdada
def test_a_header_that_the_search_has_added_to_is_still_known():
    size, body = 64 * CHANNELS, spectra(24 * 64)
    with RealRing(8 * size) as source, RealRing(size) as sink:
        with Filter(source, sink, *UNCHANGED, metrics=True) as first:
            source.write(dada.header(HDR_SIZE=None), body, end=False)
            wait_for(lambda: first.metrics().by("ring", "iqrm_dada_ring_fill_ratio")["output"] == 1)
            first.process.kill()
            first.process.wait()
        search = sink.join("read")
        call("dada_hdu_open", search)
        with Filter(source, sink, *UNCHANGED):
            source.end()
            passed = in_background(lambda: b"".join(sink.take_blocks())).result(20)
            assert passed + read(sink)[1] == body


@needs_psrdada
def test_it_says_when_a_neighbour_has_died_within_an_observation():
    with RealRing(64 * CHANNELS, habit="stream") as source, \
            Filter(source, None, "--masks", "a.jsonl") as running:
        for _ in range(2):
            source.write(dada.header(), spectra(64), end=False)
        running.wait_for_log("has a further header")
    with RealRing(64 * CHANNELS) as source:
        source.write(dada.header(), spectra(128))
        if not (search := os.fork()):
            source.take_header()
            next(source.take_blocks())
            os._exit(0)
        os.waitpid(search, 0)
        assert "make it anew" in run("iqrm-dada", source.key, "--masks", "-", status=1).stderr


@needs_psrdada
def test_a_stop_ends_a_wait_for_a_reader_that_acknowledges_nothing():
    """It takes each header, and no data, so that the ninth transfer cannot begin."""
    with RealRing(64, 32, "stream") as source, RealRing(64, 32, "stream") as sink, \
            Filter(source, sink) as running:
        for _ in range(9):
            source.write(dada.header(), b"")
            in_background(sink.take_header)
            time.sleep(0.1)
        running.wait_for_log("observation 8")
    assert "observation 8: ended" not in running.log


def test_a_stop_ends_a_wait_for_a_pipe_that_nobody_reads():
    os.mkfifo("masks")
    with open(os.open("masks", os.O_RDONLY | os.O_NONBLOCK)), FolderRing(1 << 22) as source, \
            Filter(source, None, "-s", 16, "--masks", "masks") as running:
        source.write(dada.header(), spectra(50_000))
        wait_for(lambda: "pipe" in Path(f"/proc/{running.process.pid}/wchan").read_text())
        running.process.terminate()
        assert running.process.wait(30) == 1


class Trial:
    """Observations pass while the filter, the writer and the reader stall and are killed.

    PSRDADA does not survive the death of the last two, so their ring is then made anew, as the
    manual says. That loses what it held, and so happens in only half of the trials.
    """

    def __init__(self, ring, seed):
        self.random = np.random.default_rng(seed)
        habit = {"habit": self.pick("transfer", "relock", "stream")} if ring is RealRing else {}
        self.size = int(self.pick(96 * CHANNELS, 128 * CHANNELS, 7001))
        out_size = int(self.pick(self.size, self.size, 2000, self.size // 2 + 7))
        self.sizes = {"writer": self.size, "reader": out_size}
        self.make_ring = functools.partial(ring, **habit)
        self.observations = {}
        for i in range(4):
            kind, name = self.pick("text", "bare", "frames", "sigproc"), f"seen{i}x"
            length = self.size * self.random.integers(12) + self.pick(0, 0, 960)
            self.observations[name] = (make_header(kind, name), spectra(length // CHANNELS + 1, [
                seed, i])[:length], self.pick(True, "full"), 32 if kind == "frames" else 1)
        self.victims = ["filter"] * 4 + ["writer", "reader"] * (seed % 2)
        self.rings, self.neighbours, self.running = {}, {}, None
        self.skipped = self.deaths = self.remade = 0

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def stall(self):
        time.sleep(self.random.exponential(0.05 if self.random.random() < 0.1 else 0.004))

    def writer(self, source):
        """Each begins with the observation after its predecessor's, and logs what it writes."""
        for name, (header, body, end, _) in self.observations.items():
            if Path(name).exists():
                continue
            Path(name).touch()
            source.begin(header)
            for start in range(0, len(body), self.size):
                self.stall()
                os.truncate(name, min(start + self.size, len(body)))
                source.put(body[start:start + self.size],
                           end == "full" and start + self.size >= len(body))
            source.end()
        Path("written").touch()
        wait_for(Path("calm").exists)
        source.write(dada.header(SOURCE="thelast"), b"")

    def reader(self, sink):
        """Keeps each header and its body in a file."""
        while b"thelast" not in (header := sink.take_header()):
            with open(f"{len(list(Path().glob('*.seen'))):04}.seen", "wb", buffering=0) as file:
                file.write(header)
                for block in sink.take_blocks():
                    self.stall()
                    file.write(block)

    def start_neighbour(self, role):
        self.rings[role] = self.make_ring(self.sizes[role])
        self.random = np.random.default_rng(self.random.integers(2**32))
        self.neighbours[role] = multiprocessing.get_context("fork").Process(
            target=getattr(self, role), args=[self.rings[role]])
        self.neighbours[role].start()

    def start_filter(self):
        self.running = Filter(self.rings["writer"], self.rings["reader"], *UNCHANGED, metrics=True)

    def told(self):
        """The bytes that the filter's log says are lost."""
        return sum(map(int, re.findall(r"(\d+) bytes are lost", self.running.log)))

    def end_filter(self, how):
        told = self.told()
        counted = self.running.metrics().total("iqrm_dada_skipped_blocks_total") * self.size
        assert told <= round(counted) and counted <= told + 3 * self.size
        self.running.process.send_signal(how)
        assert self.running.process.wait(30) in (0, -signal.SIGKILL), self.running.log
        self.skipped += self.told()

    def freeze_filter(self):
        """Not its neighbours: PSRDADA's own waits fail after a SIGSTOP."""
        self.running.process.send_signal(signal.SIGSTOP)
        self.stall()
        self.running.process.send_signal(signal.SIGCONT)

    def kill(self, who):
        if who != "filter":
            self.neighbours[who].kill()
            self.neighbours[who].join()
            self.stall()
        self.end_filter(self.pick(signal.SIGKILL, signal.SIGKILL, signal.SIGTERM))
        self.deaths += 1
        if who != "filter":
            self.rings.pop(who).destroy()
            self.start_neighbour(who)
            self.remade += 1
        self.start_filter()

    def play(self):
        """Returns each header that the readers have seen, with its body."""
        try:
            for role in self.sizes:
                self.start_neighbour(role)
            self.start_filter()
            end = time.monotonic() + 30
            while not Path("written").exists():
                assert time.monotonic() < end, self.running.log
                time.sleep(self.random.exponential(0.03))
                if self.random.random() < 0.2:
                    self.freeze_filter()
                else:
                    self.kill(self.pick(*self.victims))
            Path("calm").touch()
            for neighbour in self.neighbours.values():
                neighbour.join(20)
                assert neighbour.exitcode == 0, self.running.log
            self.end_filter(signal.SIGKILL)
        finally:
            for process in filter(None, [self.running and self.running.process,
                                         *self.neighbours.values()]):
                process.kill()
            for ring in self.rings.values():
                ring.destroy()
        seen = [path.read_bytes() for path in sorted(Path().glob("*.seen"))]
        return [(each[:4096], each[4096:]) for each in seen if each]


@on_both
@pytest.mark.parametrize("seed", SEEDS)
def test_deaths_at_random_moments(ring, seed):
    trial = Trial(ring, seed)
    reached, arrived = dict.fromkeys(trial.observations, 0), 0
    for header, body in trial.play():
        name = re.search(rb"seen\dx", header)[0].decode()
        original, whole, _, unit = trial.observations[name]
        start = bytes_before(header, original)
        offset = 4800 if b"OBS_OFFSET" in original else 0
        assert (start == 0 or (offset + start) % (unit * CHANNELS) == 0) and start >= reached[name]
        assert body == whole[start:start + len(body)]
        reached[name] = start + len(body)
        arrived += len(body)
    lost = sum(map(os.path.getsize, trial.observations)) - arrived
    print(f"{trial.deaths} deaths and {trial.remade} new rings cost {lost / trial.size:.2f} blocks")
    # A ring has four blocks, its dead user one, and the filter's successor cannot count its two.
    with_rings = 7 * trial.size * trial.remade
    # A filter that dies before it has passed anything on leaves its successor the same loss.
    assert lost - with_rings <= min(2 * trial.size * (trial.deaths - trial.remade), trial.skipped)
