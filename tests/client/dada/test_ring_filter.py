"""iqrm-dada against iqrm clean, on rings made of files and on PSRDADA's."""

import fcntl
import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support import dada
from support.files import split_filterbank, write_filterbank
from support.programs import (BIN, LONG, Metrics, Server, blocks, http_get, iqrm, memory_of, run,
                              wait_for)
from support.rings import (Filter, FolderRing, RealRing, in_background, needs_psrdada, on_both,
                           psrdada_tool)

SHORT = ["--block-samples", 100]
FRAME = 4 * 100 * 48


def small(path="in.dada", samples=600, **changes):
    return dada.write_dada(path, dada.beams(4, samples), "STF", 100, **changes)


def split(path):
    if str(path).endswith(".fil"):
        head, body = split_filterbank(path)
        return head.ljust(4096, b"\0"), body
    whole = Path(path).read_bytes()
    return whole[:4096], whole[4096:]


def cleaned(path, *options):
    iqrm("clean", path, "-o", "clean-" + path, *options)
    expected = split("clean-" + path)
    assert not same(expected, split(path))
    return expected


def same(a, b):
    """Spares pytest the work of explaining how megabytes differ."""
    return a == b


def pass_through(source, sink, *observations):
    writing = in_background(lambda: [source.write(*each) for each in observations])
    results = in_background(lambda: [sink.read() for _ in observations]).result(300)
    writing.result(10)
    return results


def tiled(beams, samples, channels, bits=8):
    """Many samples at little cost: every beam repeats one pattern, each from another place."""
    pattern = dada.beams(1, 997, channels, bits)[0].astype("u1" if bits == 8 else "f4")
    return np.array([np.resize(np.roll(pattern, b, 1), (samples, channels)) for b in range(beams)])


# Each writes a file, and returns it with its ring's block size and its options. The long tests use
# the real length of a block.
def meertrap():
    write_filterbank("in.fil", tiled(1, 9000, 1024)[0][:, None], foff=-0.8359375)
    return "in.fil", 1024 * 2000, ["--ignore-mhz", "1420-1430"]


def dsa110():
    frame = 16384 if LONG else 128
    head = dada.header(NCHAN=1024, NBEAM=1, RESOLUTION=4096, STATE="Coherence", NDIM=1)
    Path("in.dada").write_bytes(head + tiled(64, frame, 1024).tobytes() * 2)
    return "in.dada", 64 * frame * 1024, ["--beams", 64, "--order", "STF", "--frame-samples", frame,
                                          "--block-samples", frame // 2, "--replace", "level"]


def grex():
    spectra = 65536 if LONG else 512
    head = dada.header(HDR_SIZE=None, NCHAN=2048, NBIT=32)
    Path("in.dada").write_bytes(head + tiled(1, spectra * 5 // 2, 2048, 32).tobytes())
    return "in.dada", spectra * 2048 * 4, ["--block-samples", spectra // 2, "--replace", "noise"]


def arts():
    frame, row = (12500, 12544) if LONG else (250, 256)
    rows = np.pad(tiled(12, frame, 1536).swapaxes(1, 2), [(0, 0), (0, 0), (0, row - frame)],
                  constant_values=dada.PADDING)
    head = dada.header(NCHAN=1536, NDIM=2, NPOL=2, PADDED_SIZE=row, RESOLUTION=rows.size)
    Path("in.dada").write_bytes(head + rows.tobytes() * 2)
    return "in.dada", rows.size, ["--beams", 12, "--order", "SFT", "--frame-samples", frame,
                                  "--header", "NDIM=1,NPOL=1", *([] if LONG else ["-s", 200])]


@on_both
@pytest.mark.parametrize("telescope", [meertrap, dsa110, grex, arts])
def test_equals_clean_for_a_telescope(ring, telescope):
    path, size, options = telescope()
    with ring(size, 2) as source, ring(size, 2) as sink, Filter(source, sink, *options):
        assert same(pass_through(source, sink, split(path)), [cleaned(path, *options)])


@on_both
@pytest.mark.parametrize("seed", range(8))
def test_no_size_need_match_another(ring, seed):
    random = np.random.default_rng(seed)
    order, beams = [("TF", 1), ("FT", 1), ("STF", 3), ("SFT", 3)][seed % 4]
    frame = int(random.choice([50, 150, 300]))
    path = dada.write_dada("in.dada", dada.beams(beams, bits=16), order, frame,
                           row=301 if seed > 3 else None, bits=16)
    with open(path, "ab") as file:
        file.write(b"tail")
    options = ["--block-samples", random.integers(64, 400), *[
        ["--replace", "constant"], ["--method", "robust"], ["--filter", "zero-dm"]][seed % 3]]
    with ring(int(random.integers(2000, 99_000))) as source, \
            ring(int(random.integers(2000, 99_000))) as sink, Filter(source, sink, *options) as f:
        assert same(pass_through(source, sink, split(path)), [cleaned(path, *options)])
        f.wait_for_log("are not a whole")


@on_both
def test_a_ring_block_is_the_frame_unless_the_header_says(ring):
    path = small(RESOLUTION=4096)
    with ring(FRAME) as source, ring(FRAME) as sink, Filter(source, sink):
        assert same(pass_through(source, sink, split(path)),
                    [cleaned(path, "--frame-samples", 100)])


@on_both
@pytest.mark.parametrize("served", [False, True])
def test_each_observation_is_a_new_pointing(ring, served, shared_server):
    options = [*SHORT, "--method", "robust"]
    first = dada.beams(4)
    first[..., 24:] *= 0.6
    paths = [dada.write_dada("a.dada", first, "STF", 100), small("b.dada"),
             dada.write_dada("c.dada", dada.beams(1, channels=64))]
    server = ["--server", shared_server.target] if served else []
    with ring(FRAME) as source, ring(FRAME) as sink, \
            Filter(source, sink, *options, *server, "--masks", "masks.jsonl"):
        assert same(pass_through(source, sink, *map(split, paths)),
                    [cleaned(path, *options) for path in paths])
    assert list(map(json.loads, open("masks.jsonl"))) == [
        {"observation": i, **block} for i, p in enumerate(paths) for block in blocks(p, *options)]


@on_both
@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("compute", [[], ["--compute", "server"]], ids=["here", "server"])
def test_the_server_fails_half_way(ring, fault, compute):
    options = [*SHORT, "--method", "robust"]
    path = small(samples=4000)
    head, body = split(path)
    with Server() as server, ring(FRAME) as source, ring(FRAME) as sink, \
            Filter(source, sink, *options, "--server", server.target, *compute,
                   metrics=True) as running:
        reading = in_background(sink.read)
        source.write(head, body[:len(body) // 2], end=False)
        wait_for(lambda: running.metrics().total("iqrm_dada_blocks_total") == 80)
        wait_for(lambda: server.blocks() == 80)
        server.halt(fault)
        try:
            start = time.monotonic()
            source.add(body[len(body) // 2:])
            source.end()
            result = reading.result(60)
            # A deadline for each of the 20 blocks would be 20 s.
            assert time.monotonic() - start < 10
        finally:
            server.process.kill()
            server.process.wait()
        assert same(result, cleaned(path, *options))
        wait_for(lambda: 80 <= running.metrics().total("iqrm_dada_fallback_blocks_total") < 160)
        metrics = running.metrics()
        assert metrics.total("iqrm_dada_unmasked_blocks_total") == 0
        assert metrics.total("iqrm_dada_block_seconds_count") == 40
        pass_through(source, sink, (head, body))
        assert running.log.count("falling back") == 1


def test_by_default_it_follows_the_policy_and_never_waits():
    Path("policy.yaml").write_text("method: robust\nthreshold: 5")
    path = small()
    expected = cleaned(path, *SHORT, "--method", "robust", "--threshold", 5)
    with Server("--policy", "policy.yaml") as server, FolderRing(FRAME) as source, \
            FolderRing(FRAME) as sink, \
            Filter(source, sink, *SHORT, "--server", server.target, "--deadline", 600) as running:
        server.halt()
        try:
            assert same(pass_through(source, sink, split(path)), [expected])
        finally:
            server.process.send_signal(signal.SIGCONT)
        running.stop()
        assert server.blocks() == 24


@pytest.mark.memory
def test_it_goes_on_when_no_thread_can_start():
    def leave_no_room_for_stacks():
        resource.setrlimit(resource.RLIMIT_STACK, (1 << 47, 1 << 47))

    with FolderRing(FRAME) as source, FolderRing(FRAME) as sink, \
            Filter(source, sink, "--threads", 4, preexec_fn=leave_no_room_for_stacks):
        assert same(pass_through(source, sink, split(small())), [cleaned("in.dada")])


def test_all_beams_wait_for_the_server_together(server):
    dada.write_dada("in.dada", dada.beams(32, 100), "STF", 100)
    server.halt()
    try:
        with FolderRing(FRAME) as source, FolderRing(FRAME) as sink, \
                Filter(source, sink, "--server", server.target, "--no-fallback", "--threads", 1):
            start = time.monotonic()
            assert same(pass_through(source, sink, split("in.dada")), [split("in.dada")])
            assert time.monotonic() - start < 10  # One after another would take 32 s.
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_starts_while_the_server_is_down():
    with Server() as gone:
        pass
    with FolderRing(FRAME) as source, FolderRing(FRAME) as sink, \
            Filter(source, sink, "--server", gone.target):
        assert same(pass_through(source, sink, split(small())), [cleaned("in.dada")])


def test_it_masks_and_says_so_when_its_token_is_refused():
    Path("tokens").write_text("secret")
    with Server("--token-file", "tokens") as server, FolderRing(FRAME) as source, \
            FolderRing(FRAME) as sink, Filter(source, sink, "--server", server.target) as running:
        wait_for(lambda: same(pass_through(source, sink, split(small())), [cleaned("in.dada")])
                 and "UNAUTHENTICATED" in running.log)


@on_both
def test_what_cannot_be_masked_passes_unchanged(ring):
    voltages, fine = split(small("voltages.dada", NDIM=2)), split(small())
    wide = split(dada.write_dada("wide.dada", dada.beams(1, channels=96)))
    nonsense, empty = (b"\xff" * 4096, b"abc"), (fine[0], b"")
    with Server("--max-channels", 64) as server, ring(FRAME) as source, ring(5000) as sink, \
            Filter(source, sink, *SHORT, "--server", server.target, "--deadline", 20,
                   "--compute", "server", metrics=True) as running:
        assert same(pass_through(source, sink, voltages, wide, nonsense, empty, fine),
                    [voltages, wide, nonsense, empty, cleaned("in.dada", *SHORT)])
        assert running.metrics().total("iqrm_dada_unmasked_blocks_total") == 6 + 6 + 1
        assert running.metrics().total("iqrm_dada_observations_total") == 5
    assert "observation 0: holds voltages" in running.log
    assert running.log.count("observation 1: blocks pass unchanged") == 1


@on_both
def test_a_monitor_feeds_the_dashboards(ring, server):
    with ring(FRAME) as source, Filter(source, None, *SHORT, "--server", server.target, "--beam",
                                       "n7", "--deadline", 20, "--masks", "/dev/full") as running:
        source.write(*split(small()))
        running.wait_for_log("ended")
    assert server.metrics().by("beam", "iqrm_blocks_total") == {f"n7/{b}": 6 for b in range(4)}
    assert running.log.count("--masks: cannot be written") == 1


@on_both
def test_a_stop_passes_on_what_was_taken(ring):
    head, body = split(dada.write_dada("in.dada", dada.beams(1, 400)))
    with ring(len(body) // 2) as source, ring(5000, 8) as sink, \
            Filter(source, sink, "-s", 300, "--masks", "masks.jsonl") as running:
        source.write(head, body, end=False)
        wait_for(Path("masks.jsonl").read_text)
        running.stop()
        assert same(in_background(sink.read).result(20), cleaned("in.dada", "-s", 300))


@on_both
def test_shows_a_full_ring_and_stops_while_it_waits(ring):
    with ring(FRAME, 8) as source, ring(FRAME, 2) as sink, \
            Filter(source, sink, *SHORT, metrics=True) as running:
        source.write(*split(small()), end=False)
        wait_for(lambda: running.metrics().by("ring", "iqrm_dada_ring_fill_ratio")["output"] == 1)
        assert 0.3 < running.metrics().by("ring", "iqrm_dada_ring_fill_ratio")["input"] < 0.7
    assert "the output ring stayed full" in running.log


@on_both
@pytest.mark.memory
def test_memory_stays_flat(ring):
    head, body = split(dada.write_dada("in.dada", dada.beams(4, 2000), "SFT", 250))
    with ring(48_000) as source, ring(70_000) as sink, Filter(source, sink, "-s", 400) as running:
        peaks = []
        for repeats in 10, 100:
            pass_through(source, sink, (head, body * repeats))
            peaks.append(memory_of(running.process, "VmHWM"))
    assert peaks[1] < peaks[0] + 4e6  # Of the 38 MB that passed.


@pytest.mark.parametrize("options, message", [
    ([], "would go nowhere"), (["-o", "b", "--ignore", "x"], "--ignore"),
    (["-o", "b", "--beam", "x" * 200], "beam"), (["-o", "b", "--header", "NCHANS=1"], "NCHANS")])
def test_a_wrong_call_fails_at_the_start(options, message):
    assert message in run(FolderRing.program, "a", *options, status=2).stderr


@needs_psrdada
@pytest.mark.parametrize("habit", ["transfer", "relock", "stream"])
def test_follows_more_observations_than_a_ring_has_transfers(habit):
    observations = [split(small(samples=100 * (1 + i % 3), SOURCE=i)) for i in range(20)]
    with RealRing(FRAME, habit=habit) as source, RealRing(2 * FRAME, habit=habit) as sink, \
            Filter(source, sink):
        results = pass_through(source, sink, observations[0])
        results += pass_through(source, sink, *observations[1:])
    assert same([(h, len(b)) for h, b in results], [(h, len(b)) for h, b in observations])


@needs_psrdada
def test_between_psrdadas_own_tools():
    iqrm("simulate", "in.dada", "--beams", 2, "--channels", 64, "--samples", 8192)
    with RealRing(1 << 18) as source, RealRing(1 << 17) as sink, Filter(source, sink):
        for folder in map(Path, "ab"):
            folder.mkdir()
            reading = in_background(psrdada_tool, "dada_dbdisk", "-k", sink.key, "-s", "-W", "-D",
                                    folder)
            psrdada_tool("dada_diskdb", "-k", source.key, "-s", "-f", "in.dada")
            reading.result(60)
            body = b"".join(split(path)[1] for path in sorted(folder.iterdir()))
            assert same(body, cleaned("in.dada")[1])


@needs_psrdada
def test_says_why_a_ring_cannot_be_joined():
    def error(*arguments, status=1):
        return run("iqrm-dada", *arguments, "--masks", "-", status=status).stderr

    with RealRing(FRAME) as other:
        with RealRing(FRAME) as source, RealRing(FRAME) as sink:
            assert "both input and output" in error(source.key, "-o", source.key, status=2)
            running = Filter(source, sink)
            assert "all its readers" in error(source.key)
            assert "already has a writer" in error(other.key, "-o", sink.key)
    with running:
        assert running.process.wait(20) == 1 and "was destroyed" in running.log
    assert "make it with dada_db" in error(source.key)
    assert "hexadecimal" in error("ring", status=2)


@pytest.mark.parametrize("whole_lines", [0, 1000])
@pytest.mark.parametrize("rest", ["", '{"observation":0,"block":7,"masked":[' + "1," * 3000,
                                  '{"observation":0,"block":7' + "\0" * 100],
                         ids=["whole", "kill", "power cut"])
def test_masks_go_on_after_a_line_that_was_cut_off(whole_lines, rest):
    before = ['{"observation":0,"block":6}'] * whole_lines + [rest] * bool(rest)
    Path("masks.jsonl").write_text("".join(line + "\n" for line in before[:whole_lines]) + rest)
    with FolderRing(FRAME) as source, Filter(source, None, "--masks", "masks.jsonl") as running:
        source.write(*split(small()))
        running.wait_for_log("ended")
    lines = Path("masks.jsonl").read_text().splitlines()
    assert lines[:len(before)] == before
    assert list(map(json.loads, lines[len(before):])) == [
        {"observation": 0, **block} for block in blocks("in.dada")]


@pytest.mark.parametrize("reader", ["stalls", "leaves"])
def test_the_ring_does_not_wait_for_the_reader_of_the_log(reader):
    observations, expected = [split(small(samples=100))] * 100, [cleaned("in.dada")] * 100
    with FolderRing(FRAME) as source, FolderRing(FRAME) as sink, subprocess.Popen(
            [BIN / source.program, source.key, "-o", sink.key, "--metrics-listen", "127.0.0.1:0"],
            stderr=subprocess.PIPE) as process:
        try:
            fcntl.fcntl(process.stderr, fcntl.F_SETPIPE_SZ, 4096)
            url = "http://127.0.0.1:%d/metrics" % int(process.stderr.readline().split()[-1])
            if reader == "leaves":
                process.stderr.close()
            assert same(pass_through(source, sink, *observations), expected)
            assert Metrics(http_get(url)).total("iqrm_dada_dropped_log_lines_total") > 100
            process.terminate()
            assert process.wait(20) == 0
        finally:
            process.kill()


def test_the_ring_does_not_wait_for_a_terminal():
    observations, expected = [split(small(samples=100))] * 400, [cleaned("in.dada")] * 400
    screen, terminal = os.openpty()
    with FolderRing(FRAME) as source, FolderRing(FRAME) as sink, open(screen), open(terminal), \
            subprocess.Popen([BIN / source.program, source.key, "-o", sink.key],
                             stderr=terminal) as process:
        try:
            assert same(pass_through(source, sink, *observations), expected)
            assert os.get_blocking(terminal)  # The shell shares it.
        finally:
            process.kill()
