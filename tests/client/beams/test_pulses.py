"""Every route keeps a pulse when it is asked to, and says so."""

import struct
from ctypes import byref, c_void_p, string_at
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from iqrm_client import Beam, Client, Request
from support.bright_pulse import (ARRIVALS, BAND, BLOCK, FLAGS, LIT, SPOILED, pulse_blocks,
                                  pulse_file)
from support.c_beam import CBeam, library
from support.files import write_filterbank
from support.programs import Server, blocks, iqrm
from support.rpc import Stub, masked, on_stream, pb

ALL = sorted(LIT + SPOILED)
OPTIONS = {"band": BAND, "threshold": 5, "radius": 40}
CHOICES = [({}, False), ({"keep_pulses": True}, True), ({"method": "robust"}, True),
           ({"method": "robust", "time_threshold": 0}, True),
           ({"method": "robust", "keep_pulses": False}, False),
           ({"statistics": "std,skew,acf1,kurtosis", "keep_pulses": True}, True)]


def as_flags(options):
    names = {"statistics": "statistic", "time_threshold": "time-threshold"}
    return [("--keep-pulses" if value else "--no-keep-pulses") if name == "keep_pulses"
            else f"--{names.get(name, name)}={value}" for name, value in options.items()]


def expect(is_kept, channels, pulses):
    assert list(channels) == (SPOILED if is_kept else ALL)
    wanted = pytest.approx((ARRIVALS[40], ARRIVALS[59] + 3, 40, 59), abs=1)
    assert list(map(tuple, pulses)) == [wanted] * is_kept


def expect_line(is_kept, line):
    expect(is_kept, line["masked"],
           [[sample - 2 * BLOCK for sample in pulse["samples"]] + pulse["channels"]
            for pulse in line.get("kept_pulses", [])])


@pytest.mark.parametrize("options, is_kept", CHOICES, ids=str)
@pytest.mark.parametrize("send", [None, "statistic", "raw"])
def test_the_command(options, is_kept, send, shared_server):
    served = ["--server", shared_server.target, "--no-fallback", "--send", send] if send else []
    lines = blocks(pulse_file(), *FLAGS, *as_flags(options), *served)
    expect_line(is_kept, lines[2])
    assert "kept_pulses" not in lines[1]


@pytest.mark.parametrize("options, is_kept", CHOICES, ids=str)
@pytest.mark.parametrize("send", [None, "statistic", "raw"])
def test_python(options, is_kept, send, shared_server):
    with Client(shared_server.target, deadline=30, send=send or "raw") as client:
        beam = Beam(client=client if send else None, **OPTIONS, **options)
        result = [beam.result(block=block) for block in pulse_blocks()][2]
    expect(is_kept, np.flatnonzero(result.mask), result.kept_pulses)


@pytest.mark.parametrize("options, is_kept", CHOICES, ids=str)
@pytest.mark.parametrize("by_time", [True, False])
def test_c(options, is_kept, by_time):
    beam, found = CBeam(128, by_time=by_time, **OPTIONS, **options), c_void_p()
    verdict = [*map(beam.mask, pulse_blocks())][2]
    count = library().iqrm_beam_kept_pulses(beam.handle, byref(found))
    expect(is_kept, verdict.masked, struct.iter_unpack("QQII", string_at(found, 24 * count)))


@pytest.mark.parametrize("policy, flags, is_kept", [
    ("keep_pulses: true", [], True), ("keep_pulses: true", ["--method", "iqrm"], True),
    ("keep_pulses: true", ["--no-keep-pulses"], False), ("method: robust", [], True),
    ("method: robust\nkeep_pulses: false", [], False),
    ("keep_pulses: false", ["--keep-pulses"], True)], ids=str)
@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_a_policy_chooses_and_a_metric_counts(policy, flags, is_kept, send):
    Path("policy.yaml").write_text(policy)
    with Server("--policy", "policy.yaml") as server:
        expect_line(is_kept, blocks(pulse_file(), *FLAGS, *flags, "--server", server.target,
                                    "--no-fallback", "--send", send)[2])
        assert server.metrics().total("iqrm_kept_pulses_total", beam="pulse") == is_kept


@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_a_policy_holds_from_a_python_clients_first_block(send):
    Path("policy.yaml").write_text("keep_pulses: true")
    with Server("--policy", "policy.yaml") as server, Client(server.target, send=send) as client:
        result = client.result(Request(block=pulse_blocks()[2], method="iqrm", **OPTIONS))
    expect(True, np.flatnonzero(result.mask), result.kept_pulses)


def test_a_node_that_names_no_pulses_has_its_channels_kept_unless_spoiled(shared_server):
    values = pulse_blocks()[2].std(axis=0)
    request = pb.ComputeMaskRequest(
        spectra=[{"values": values, "statistic": pb.STATISTIC_STD}], samples=BLOCK,
        options={"method": pb.METHOD_ROBUST, "threshold": 5, "radius": 40},
        bursts={"pulse_channels": range(40, 60)})
    assert masked(Stub(shared_server.target).compute(request)) == SPOILED


@pytest.mark.parametrize("pulses, cause", [
    ([{"last_sample": BLOCK}], "2048 samples"), ([{"last_channel": 128}], "128 channels"),
    ([{"first_sample": 1}], "must ascend"), ([{}] * 65, "64")], ids=lambda value: str(value)[:24])
def test_pulses_that_cannot_be_are_refused(pulses, cause, shared_server):
    request = pb.ComputeMaskRequest(spectra=[{"values": np.ones(128)}], samples=BLOCK,
                                    options={"keep_pulses": True}, bursts={"pulses": pulses})
    [answer] = Stub(shared_server.target).stream([on_stream(request)])
    assert "bursts.pulses" in answer.error.message and cause in answer.error.message


def test_the_summary_and_the_plot_show_a_kept_pulse():
    def green_pixels(*flags):
        text = iqrm("mask", pulse_file(), *FLAGS, "--plot", "a.png", *flags).stdout.decode()
        red, green, blue = np.array(Image.open("a.png").convert("RGB"), int).T
        return text, (green > 50 + np.maximum(red, blue))[:, 700:].sum()

    text, pixels = green_pixels("--keep-pulses")
    assert f"Pulses   1 kept, at sample {2 * BLOCK + ARRIVALS[40]}\n" in text and pixels > 10
    text, pixels = green_pixels()
    assert "Pulses" not in text and pixels == 0


@pytest.mark.parametrize("command", [["mask"], ["clean", "-o", "out.fil", "--replace", "level"]])
@pytest.mark.parametrize("send", [None, "statistic", "raw"])
def test_a_masked_pulse_gets_a_warning(command, send, shared_server):
    def warnings(arrivals, *flags):
        served = ["--server", shared_server.target, "--send", send] if send else []
        return iqrm(*command, pulse_file(arrivals=arrivals), *FLAGS, *served, *flags).stderr

    warning = warnings(ARRIVALS)
    assert f"sample {2 * BLOCK + ARRIVALS[40]}, in channels 40-59; pass --keep-pulses" in warning
    assert warnings(ARRIVALS, "--keep-pulses") == ""
    assert warnings(ARRIVALS[::-1]) == warnings(ARRIVALS * 0 + 700) == ""


def test_a_pulse_in_channels_that_were_masked_before_gets_its_warning():
    quiet, _, last = pulse_blocks()
    spoiled = quiet.astype(int)
    spoiled[:, 40:60] = (3 * spoiled[:, 40:60] - 200).clip(0, 255)
    path = write_filterbank("a.fil", np.concatenate([quiet, quiet, spoiled, last])[:, None])
    assert "--keep-pulses" in iqrm("mask", path, *FLAGS).stderr
