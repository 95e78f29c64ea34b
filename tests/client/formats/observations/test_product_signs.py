"""The signs of cross terms and of Q, U and V, which no header declares."""

from pathlib import Path

import numpy as np
import pytest

from support import dada
from support.files import (pack, read_psrfits, split_filterbank, unpack, write_filterbank,
                           write_psrfits)
from support.programs import error_of, iqrm, masks


def warnings(*arguments):
    return iqrm("mask", *arguments).stderr


@pytest.mark.parametrize("nsblk", [1, 2, 100])
@pytest.mark.parametrize("start", ["usual", "high", "low", "lost"])
def test_cross_terms_get_their_sign_however_they_start(start, nsblk):
    random = np.random.default_rng(0)
    data = random.normal([[100], [100], [0], [0]], 4, (3000, 4, 64)).round()
    data[:, 0, 20] = random.normal(100, 25, 3000).round()
    weights = np.ones((3000 // nsblk, 64))
    data[:1000, 2] += {"high": 40, "low": -40}.get(start, 0)  # As a noise diode does.
    if start == "lost":
        data[:100], weights[:100 // nsblk] = random.integers(126, 130, (100, 4, 64)), 0
    write_psrfits("a.sf", data % 256, nsblk=nsblk, subint={"POL_TYPE": "AABBCRCI"}, DAT_WTS=weights)
    said = iqrm("clean", "a.sf", "-s", 1000, "-t", 8, "--replace", "level", "-o", "b.sf").stderr
    cross = (read_psrfits("b.sf", 8, data.shape)[2000:, 2:, 20] + 128) % 256 - 128
    # The channel is always masked, so it keeps the level that its neighbours first had.
    assert abs(cross - [40 if start == "high" else 0, 0]).max() <= 1
    assert ("product 2 turns out to be signed" in said) == (start == "low")


@pytest.mark.parametrize("options", [["--replace", "constant"], ["--filter", "zero-dm"],
                                     ["--method", "robust", "--filter", "auto"]])
def test_a_misread_block_leaves_no_trace_in_later_ones(options):
    data = np.random.default_rng(0).normal([[100], [100], [0], [0]], 4, (3000, 4, 64)).round()
    data[:, 0, 20] += np.resize([30, -30, 0], 3000)
    data[:1000, 2] -= 40
    iqrm("clean", write_filterbank("a.fil", data % 256), "-s", 1000, *options, "-o", "b.fil")
    cross = (unpack(split_filterbank("b.fil")[1], 8, data.shape)[1000:, 2] + 128) % 256 - 128
    assert abs(cross.mean(axis=0)).max() < 1


SIGNED = [(4, 0, 1), (4, 0, 2.5), (8, 0, .25), (8, 0, 50), (8, 14, 4), (8, -14, 4), (16, 0, 300)]
UNSIGNED = [(4, 8, 2.5), (8, 128, .25), (8, 128, 50), (8, 20, 4), (8, 235, 4), (16, 1000, 30)]


@pytest.mark.parametrize("bits, level, sigma", SIGNED + UNSIGNED)
@pytest.mark.parametrize("is_spoiled", [False, True])
def test_a_products_sign_is_found_from_its_noise(bits, level, sigma, is_spoiled):
    top = 2 ** bits - 1
    low = -2 ** (bits - 1) if (bits, level, sigma) in SIGNED else 0
    data = np.random.default_rng(0).normal(level, sigma, (2000, 4, 64)).round()
    if is_spoiled:
        data[:100] += 40
        data[1100:1700:3, :, 30] = data[1710:1730:2] = top
    data = data.clip(low, low + top)
    options = "--products", 2, "-s", 1000, "-t", 5
    stored = write_filterbank("a.fil", data % (top + 1), bits)
    assert masks(stored, *options) == masks(write_filterbank("b.fil", data, 32), *options)
    assert "turns out" not in warnings(stored, *options)


@pytest.mark.parametrize("bits, sigma, saturated",
                         [(4, 2, 10), (4, 1, 16), (4, 4.5, 0), (8, .3, 2)])
@pytest.mark.parametrize("is_signed", [False, True])
def test_saturation_does_not_sway_a_products_sign(bits, sigma, saturated, is_signed):
    half = 2 ** (bits - 1)
    data = np.random.default_rng(0).normal(0, sigma, (1000, 4, 64))
    data[:, :, 30:30 + saturated] *= 1e4
    data = data.round().clip(-half, half - 1) + (0 if is_signed else half)
    stored = write_filterbank("a.fil", data % (2 * half), bits)
    assert masks(stored, "--products", 2) == masks(write_filterbank("b.fil", data, 32),
                                                   "--products", 2)


def expect_unsigned(stored, bits, shape, *options):
    value = 2 ** bits - 2  # No signed product can hold it.
    iqrm("clean", stored, "--ignore", 50, "--replace", "constant", "--value", value, "-o", "b.fil",
         *options)
    assert (unpack(split_filterbank("b.fil")[1], bits, shape)[:, :, 50] == value).all()


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("edge, spike, where", [
    (20, -6, np.s_[100::200, 1, 30]), (20, -6, np.s_[500, 1]), (1, -1, np.s_[500, 1])])
def test_nor_do_spikes(bits, edge, spike, where):
    data = np.random.default_rng(0).normal(20, 2, (1000, 4, 64)).round()
    data[:, :, :8] = edge
    data[where] = 2 ** bits + spike
    expect_unsigned(write_filterbank("a.fil", data, bits), bits, data.shape)


@pytest.mark.parametrize("bits, level, sigma, wild", [(4, 5, 1, 8), (8, 96, 4, 200)])
@pytest.mark.parametrize("seed", range(4))
def test_nor_does_a_channel_that_fills_the_range(bits, level, sigma, wild, seed):
    data = np.random.default_rng(seed).normal(0, sigma, (1000, 4, 64))
    data[:, :, 30] *= wild / sigma
    stored = write_filterbank("a.fil", (data + level).round().clip(0, 2 ** bits - 1), bits)
    expect_unsigned(stored, bits, data.shape)


@pytest.mark.parametrize("bits, level, sigma, on, spread", [
    (8, 24, 6, 248, 2), (8, 32, 6, 240, 4), (8, 40, 8, 240, 4), (4, 3, .6, 15, 0)])
@pytest.mark.parametrize("period", [2, 4, 50])
def test_nor_does_a_channel_that_switches_on_and_off(bits, level, sigma, on, spread, period):
    random = np.random.default_rng(0)
    data = random.normal(level, sigma, (4000, 4, 64))
    data[::period, 1, 30] = random.normal(on, spread, 4000 // period)
    stored = write_filterbank("a.fil", data.round().clip(1, 2 ** bits - 1), bits)
    expect_unsigned(stored, bits, data.shape)


@pytest.mark.parametrize("block", [16, 32])
@pytest.mark.parametrize("seed", range(4))
def test_short_blocks_give_chance_no_more_say(block, seed):
    data = np.random.default_rng(seed).normal(0, 8, (4096, 4, 64))
    data[:, 1, 30:34] *= 19
    stored = write_filterbank("a.fil", (data + 64).round().clip(0, 255))
    expect_unsigned(stored, 8, data.shape, "-s", block)


@pytest.mark.parametrize("level, sigma", [(10, 1.5), (0, .15), (-.5, .1)])
@pytest.mark.parametrize("rest", [4, 12, 20, 40])
def test_a_quiet_majority_does_not_silence_the_other_channels(level, sigma, rest):
    random = np.random.default_rng(0)
    data = random.normal(0, rest, (1000, 4, 64))
    data[:, :, 16:] = random.normal(level, sigma, (1000, 4, 48))
    data = data.round().clip(-128, 127)
    stored = write_filterbank("a.fil", data % 256)
    assert masks(stored, "--products", 2) == masks(write_filterbank("b.fil", data, 32),
                                                   "--products", 2)


def expect_signed(data, bits, *options):
    """Returns the warnings. It clips as backends do that keep the range symmetric."""
    top = 2 ** (bits - 1) - 1
    stored = write_filterbank("a.fil", data.round().clip(-top, top) % 2 ** bits, bits)
    said = iqrm("clean", stored, "--ignore", 5, "--replace", "constant", "--value", -3,
                "-o", "b.fil", *options).stderr
    assert (unpack(split_filterbank("b.fil")[1], bits, data.shape)[:, 2:, 5] == 2 ** bits - 3).all()
    return said


def test_a_few_saturated_channels_do_not_outvote_the_rest():
    data = np.random.default_rng(0).normal(10, 4, (4096, 4, 64))
    data[:, :, 30:34] *= np.resize([50, -50, 50], (4096, 1, 1))
    assert "too few" not in expect_signed(data, 8)


@pytest.mark.parametrize("bits, sigma, live", [(4, 1, 28), (8, 8, 12)])
def test_blank_channels_have_no_vote(bits, sigma, live):
    data = np.random.default_rng(0).normal(0, sigma, (4096, 4, 64))
    data[:, :, live:] = 0
    data[2048:] *= 3
    assert "the sign of" not in expect_signed(data, bits, "-s", 512)


@pytest.mark.parametrize("voters, warns", [(8, True), (9, False)])
def test_a_narrow_lead_gets_a_warning(voters, warns):
    data = np.random.default_rng(0).normal(40, 4, (1000, 4, 64))
    data[:, :, :voters] -= 40
    assert ("sign of product 2; taking signed" in expect_signed(data, 8)) == warns


def test_one_bright_pulse_settles_no_sign():
    data = np.random.default_rng(0).normal(16, 6, (1000, 4, 64)).round().clip(1)
    data[300 + 4 * np.arange(64), :, np.arange(64)] = 248
    assert "the sign of product 1" in warnings(write_filterbank("a.fil", data), "--products", "0,1")


def test_a_narrow_lead_does_not_overrule_a_signed_first_product():
    data = np.random.default_rng(0).normal(40, 4, (1000, 4, 64))
    data[:, :, 30] = np.resize([127, -127], (1000, 1))
    assert "the sign of" not in expect_signed(data, 8, "--signed", "yes")


def far_from_zero():
    """Its cross terms are negative, and could as well be high and unsigned."""
    data = np.random.default_rng(0).normal([[100], [100], [-40], [-40]], 4, (2000, 4, 64)).round()
    data[:, 2, 20] += np.resize([70, 0, -20], 2000)
    return data


def test_a_sign_that_no_channel_shows_gets_one_warning():
    stored = write_filterbank("a.fil", far_from_zero() % 256)
    said = warnings(stored, "--products", "1,3", "-s", 500)
    assert said.count("too few") == said.count("too few channels show the sign of product 3") == 1
    for signs, warns in ("no", True), ("yes", False), ("no,no,no,no", False):
        assert ("too few" in warnings(stored, "--products", 3, "--signed", signs)) == warns


@pytest.mark.parametrize("form", ["fil", "sf"])
def test_each_product_can_be_given_its_sign(form):
    data = far_from_zero()
    if form == "fil":
        write_filterbank("a.fil", data % 256)
    else:
        write_psrfits("a.sf", data % 256, nsblk=100, subint={"POL_TYPE": "AABBCRCI"})
    iqrm("clean", f"a.{form}", "--signed", "no,no,yes,yes", "--ignore", 50, "--replace", "constant",
         "--value", -3, "-o", "b")
    stored = (unpack(split_filterbank("b")[1], 8, data.shape) if form == "fil"
              else read_psrfits("b", 8, data.shape))
    assert (stored[:, :, 50] == [0, 0, 253, 253]).all()


def test_given_signs_are_not_judged():
    data = np.random.default_rng(0).normal(0, 4, (1000, 4, 64)).round() % 256
    data[:, 2, 20] = np.resize([20, 236], 1000)  # Quiet as unsigned, and loud as signed.
    options = write_filterbank("a.fil", data), "--products", 2, "-t", 8
    assert masks(*options, "--signed", "no") == [[20]]
    assert masks(*options, "--signed", "no,no,no,no") == [[]]


@pytest.mark.parametrize("name, signs, message", [
    ("a.fil", "no,yes", "the file has 4, not 2"), ("a.fil", "no,no,,yes", 'yes or no, not ""'),
    ("in.dada", "no,yes", "one sign for all products")])
def test_wrong_lists_of_signs(name, signs, message):
    write_filterbank("a.fil", far_from_zero() % 256)
    Path("in.dada").write_bytes(dada.header() + pack(dada.beams()[0], 8))
    assert message in error_of("mask", name, "--signed", signs, status=2)


def test_a_lost_first_block_was_not_misread():
    data = np.random.default_rng(0).normal(0, 4, (2000, 4, 64)).round() % 256
    data[:1000] = 0
    assert "turns out" not in warnings(write_filterbank("a.fil", data), "--products", 2, "-s", 1000)


def test_a_later_glitch_does_not_change_a_products_sign():
    data = np.random.default_rng(0).normal(100, 4, (3000, 4, 64)).round()
    data[1100:1103, 1, 30] = 255
    data[2000:, 1, 41] += 26  # Read as signed, this would wrap.
    assert masks(write_filterbank("a.fil", data), "--products", "0,1", "-s", 1000, "-t", 8) == [
        [], [30], []]


def test_what_cleaning_wrote_is_no_evidence_of_a_sign():
    data = np.random.default_rng(0).normal(20, 2, (2000, 4, 64)).round()
    data[500::1000] += 40
    # The step from 20 to 250, where a burst is replaced, is a small one for signed samples.
    options = [write_filterbank("a.fil", data), "--products", 2, "-s", 1000, "--method", "robust",
               "--replace", "constant", "--value", 250]
    plain, plotted = (iqrm("clean", *options, *more, "-o", "-").stdout
                      for more in ([], ["--plot", "a.png"]))
    assert plotted == plain
