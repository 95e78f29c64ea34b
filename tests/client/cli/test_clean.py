import os
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from support.files import (LOUD, keyword, noise, read_psrfits, split_filterbank, unpack,
                           write_filterbank, write_psrfits)
from support.programs import BIN, error_of, iqrm, masks, peak_memory, wait_for


def clean(data, *options, bits=8, **header):
    write_filterbank("in.fil", data, bits, **header)
    iqrm("clean", "in.fil", "-o", "out.fil", *options)
    return unpack(split_filterbank("out.fil")[1], bits, data.shape)


def with_medians(data, masked_by_block, block, whole=True):
    expected = data.copy()
    for i, masked in enumerate(masked_by_block):
        part = expected[i * block:(i + 1) * block]
        level = np.median(np.delete(part, masked, axis=2), axis=0).mean(axis=1, keepdims=True)
        part[..., masked] = level.round() if whole else level.astype(np.float32)
    return expected


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16, 32])
@pytest.mark.parametrize("channels, products", [(48, 1), (45, 1), (48, 2), (45, 4)])
def test_the_median_replaces_masked_samples_and_nothing_else(bits, channels, products):
    data = noise(331, channels, bits, products)
    result = clean(data, "-s", 101, bits=bits, extra=keyword("private", 7), tail=b"\x55\xaa")
    masked = masks("in.fil", "-s", 101)
    assert set(LOUD) <= set(masked[0])
    np.testing.assert_array_equal(result, with_medians(data, masked, 101, bits < 32))
    (head, body), (new_head, new_body) = map(split_filterbank, ["in.fil", "out.fil"])
    assert (new_head, len(new_body), new_body[-2:]) == (head, len(body), b"\x55\xaa")


@pytest.mark.parametrize("bits, value, stored", [
    (8, 7.6, 8), (8, 300, 255), (8, -4, 0), (2, 9, 3), (32, -2.5, -2.5)])
def test_a_constant_is_rounded_and_clipped(bits, value, stored):
    result = clean(noise(bits=bits), "--replace", "constant", "--value", value, bits=bits)
    assert (result[..., LOUD] == stored).all()


def test_a_constant_without_a_value_holds_the_first_level():
    data = noise(400, products=2)
    data[200:] *= 0.5
    data[:, 1] *= 0.5
    result = clean(data.round(), "--replace", "constant", "-s", 200)[..., LOUD]
    assert np.unique(result[:, 0]).tolist() in ([127], [128])
    assert np.unique(result[:, 1]).tolist() == [64]


def test_noise_is_like_the_data_and_follows_its_seed():
    data = noise(8000, products=2)
    options = ["--replace", "noise", "-s", 4000, "-t", 8]
    result = clean(data, *options)
    filled, kept = result[..., LOUD], np.delete(data, LOUD, axis=2)
    assert np.median(filled) == pytest.approx(np.median(kept), abs=1)
    assert filled.std() == pytest.approx(kept.std(), rel=0.03)
    assert (filled[:4000] != filled[4000:]).mean() > 0.9
    assert (filled[:, 0] != filled[:, 1]).mean() > 0.9
    np.testing.assert_array_equal(np.delete(result, LOUD, axis=2), kept)
    np.testing.assert_array_equal(clean(data, *options), result)
    assert (clean(data, *options, "--seed", 1) != result).any()


def test_a_fully_masked_block_gets_the_level_of_all_its_channels():
    data = noise()
    assert (clean(data, "--ignore", "0-47") == np.median(data, axis=0).mean().round()).all()


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16, 32])
def test_psrfits_changes_only_in_its_masked_samples(bits):
    data = noise(400, bits=bits, products=2) // (2 if bits == 16 else 1)
    data[370:] = 0
    write_psrfits("in.sf", data, bits, after=[fits.ImageHDU(np.arange(9))])
    iqrm("clean", "in.sf", "-o", "out.sf", "-s", 150)
    expected = data.copy()
    expected[:370] = with_medians(data[:370], masks("in.sf", "-s", 150), 150, bits < 32)
    assert (expected != data).any()
    write_psrfits("expected.sf", expected, bits, after=[fits.ImageHDU(np.arange(9))])
    assert Path("out.sf").read_bytes() == Path("expected.sf").read_bytes()


def test_psrfits_is_cleaned_in_scaled_values_also_where_the_weight_is_0():
    data = noise(200)
    scales = np.array([[1.0] * 48, [1.25] * 48])
    offsets = np.array([[0.0] * 48, [-32.0] * 48])
    offsets[:, 5] += 40
    write_psrfits("in.sf", data, DAT_SCL=scales, DAT_OFFS=offsets, DAT_WTS=np.arange(48) != 9)
    iqrm("clean", "in.sf", "-o", "out.sf", "-t", 8)
    values = read_psrfits("out.sf", 8, (2, 100, 48)) * scales[:, None] + offsets[:, None]
    assert abs(values[..., LOUD + [9]] - 127.5).max() < 1.5


@pytest.mark.parametrize("bits", [4, 8])
def test_signed_cross_terms_are_cleaned_to_their_own_level(bits):
    data = noise(200, bits=bits, products=4)
    data[:, 2:] -= 2 ** (bits - 1)
    write_psrfits("in.sf", data, bits, subint={"POL_TYPE": "AABBCRCI"})
    iqrm("clean", "in.sf", "-o", "out.sf")
    half = 2 ** (bits - 1)
    cross = (read_psrfits("out.sf", bits, data.shape)[:, 2:, LOUD] + half) % (2 * half) - half
    assert abs(cross).max() <= 1


@pytest.mark.parametrize("write", [write_filterbank, write_psrfits])
def test_pipes_and_servers_give_the_same_file(shared_server, write):
    write("in", noise())
    iqrm("clean", "in", "-o", "out")
    for route in [], ["--server", shared_server.target, "--send", "raw"]:
        done = iqrm("clean", "-", "-o", "-", *route, input=Path("in").read_bytes())
        assert done.stdout == Path("out").read_bytes()
        assert "Masked" in done.stderr


def test_the_flags_of_iqrm_apollo_cli():
    clean(noise(), "--radius", 3, "--threshold", 6, "--block-samples", 100, "--replace", "noise")
    flags = ["-m", 3, "-t", "6.00", "-s", 100, "--replacement", "noise", "-i", "in.fil"]
    for command in ["clean"], []:
        iqrm(*command, *flags, "-f", 48, "-o", "apollo.fil")
        assert Path("apollo.fil").read_bytes() == Path("out.fil").read_bytes()
    assert "has 48 channels, not 64" in error_of(*flags, "-f", 64, "-o", "x.fil", status=2)


def test_the_input_is_never_overwritten():
    original = Path(write_filterbank("in.fil", noise())).read_bytes()
    os.symlink("in.fil", "soft.fil")
    os.link("in.fil", "hard.fil")
    for name in "in.fil", "./in.fil", "soft.fil", "hard.fil":
        assert "never overwritten" in error_of("clean", "in.fil", "-o", name, status=2)
    assert "never" in error_of("clean", "in.fil", "-o", "x", "--plot", "in.fil", status=2)
    assert Path("in.fil").read_bytes() == original


def test_blocks_that_are_written_behind_keep_their_order_and_report_failure():
    data = noise(2500, 1021, bits=4)
    result = clean(data, "-s", 601, bits=4)
    np.testing.assert_array_equal(result, with_medians(data, masks("in.fil", "-s", 601), 601))
    assert "too large" in error_of(
        "clean", "in.fil", "-o", "cut.fil", "-s", 601,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    assert not Path("cut.fil").exists()


def test_a_failed_write_leaves_the_old_output_and_no_other():
    write_filterbank("in.fil", noise(3000))
    Path("out.fil").write_text("old")
    error = error_of("clean", "in.fil", "-o", "out.fil",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
    assert "out.fil: cannot be written" in error
    assert sorted(os.listdir()) == ["in.fil", "out.fil"]
    assert Path("out.fil").read_text() == "old"
    assert "No space left" in error_of("clean", "in.fil", "-o", "/dev/full")


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1,
                                       signal.SIGUSR2, signal.SIGXCPU, signal.SIGALRM])
def test_an_interrupt_leaves_no_output(interrupt):
    data = Path(write_filterbank("in.fil", noise(5000))).read_bytes()
    with subprocess.Popen([BIN / "iqrm", "clean", "-", "-o", "out.fil"], stdin=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(interrupt, signal.SIG_DFL)) as process:
        process.stdin.write(data)
        process.stdin.flush()
        wait_for(lambda: len(os.listdir()) == 2)
        process.send_signal(interrupt)
        assert process.wait(20) == -interrupt
    assert os.listdir() == ["in.fil"]


@pytest.mark.memory
@pytest.mark.parametrize("command", [["mask", "--format", "rfifind", "-o", "m"],
                                     ["clean", "-o", "/dev/null", "--ignore", "3"]])
def test_memory_does_not_grow_with_the_file(command):
    def peak(size):
        os.truncate(write_filterbank("sparse.fil", noise(4096, 1024)), size)
        return peak_memory(*command, "sparse.fil")

    small, large = peak(10**8), peak(10**9)
    assert large < small + 2e6
    assert large < 100e6
