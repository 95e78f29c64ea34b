"""Bright signals survive, and decoys do not: the short form of the table in docs/validation.md."""

import re

import numpy as np
import pytest

from science.filters import PARKES_FILE, cleaned
from science.harm import LENGTH, SAFE, pulse, scores, signal, signals
from science.pulse_search import load, save
from science.pulses import ASKAP
from science.scenes import BLOCK, LOVELL, lovell
from support.programs import REAL_DATA, blocks, iqrm


def draw(name, seed=1):
    random = np.random.default_rng(seed)
    return signals(random)[name](), random


@pytest.mark.parametrize("name", signals(None))
def test_signals_are_kept_and_decoys_are_not(name, request):
    if "real" in name:
        request.getfixturevalue("real")
    if "Decoy" in name:
        # The published method now and then misses a part of one, whatever keeps pulses.
        assert np.mean([scores(*draw(name, seed), SAFE) for seed in range(4)], axis=0).max() <= 10
    else:
        assert min(scores(*draw(name), SAFE)) >= (90 if "Like" in name else 97)


@pytest.mark.parametrize("period, width", [(None, 800), (70, 1.5), (30, 1.5)])
def test_a_very_wide_burst_and_a_train_of_equal_pulses_are_kept(period, width):
    random = np.random.default_rng(3)
    times = np.arange(10, LENGTH - 200, period) if period else [3.2 * BLOCK]
    delays = ASKAP.delays(70 if period else 30_000)
    spectrum = 1.0 * (abs(np.arange(336) - 117) < 17)
    drawn = signal(ASKAP, (delays - delays[100]).clip(0), 100 if period else 300,
                   sum(pulse(width, time) for time in times), spectrum)
    assert min(scores(drawn, random, SAFE[:2])) >= 97


def test_the_auto_filter_still_takes_a_part_of_broadband_impulses():
    sigmas = np.random.default_rng(4).standard_normal((4 * BLOCK, 336), "f4")
    sigmas[np.arange(len(sigmas)) % 100 < 8] += 1
    data = np.rint(40 + 4.5 * sigmas).astype("u1")
    assert cleaned(data, ASKAP, "--filter", "auto", "-r", "level").sum(1).std() < (
        0.75 * data.sum(1).std())


def test_no_chance_track_saves_a_block_whose_band_flickers():
    path = save("a.fil", lovell(64, 103)[2][:42 * BLOCK], LOVELL)
    lines = blocks(path, "--method", "robust")
    assert lines[40]["discard"] and lines == blocks(path, "--method", "robust", "--no-keep-pulses")


def test_the_published_method_erases_a_narrow_burst():
    assert scores(*draw("A tenth of the band, S/N 300"), [""])[0] < 5


def test_the_auto_filter_keeps_a_bright_fast_pulsar():
    assert scores(*draw("Like Vela, pulses of S/N 100"), ["--method robust --filter auto"])[0] >= 90


def test_the_advice_of_compare_is_safe_to_follow(real):
    advice = iqrm("mask", REAL_DATA / PARKES_FILE, "--compare").stdout.decode()
    options = " ".join(re.search(r"Recommended: (.*)\n.* add (.*)\.", advice).groups())
    assert scores(*draw("A tenth of the band, S/N 300"), [options])[0] >= 97


@pytest.mark.parametrize("name", ["28.fil", PARKES_FILE, "parkes_1bit.fil", "parkes_2bit.fil",
                                  "parkes_4bit.fil", "parkes_4bit.sf", "frb121102.fil"])
@pytest.mark.parametrize("statistic", ["std", "acf1", "skew", "kurtosis"])
def test_no_real_interference_is_taken_for_a_pulse(real, name, statistic):
    options = REAL_DATA / name, "--statistic", statistic
    assert blocks(*options, "--keep-pulses") == blocks(*options)


@pytest.mark.parametrize("is_even, options, is_harmed", [
    (False, [], True), (False, ["--replace", "noise"], True), (True, [], False),
    (False, ["--replace", "level"], False), (False, ["--method", "robust"], False)], ids=str)
def test_a_fill_that_raises_the_slow_noise_gets_a_warning(is_even, options, is_harmed):
    gain = 1 if is_even else 1 + 0.2 * np.cos(np.linspace(0, 5, 336))
    noise = np.random.default_rng(2).standard_normal((16 * BLOCK, 336), "f4")
    data = np.rint(gain * (125 + 5 * noise)).astype("u1")
    warnings = iqrm("clean", save("a.fil", data, ASKAP), "-o", "b.fil", *options).stderr
    after, before = (np.linalg.norm(np.fft.rfft(x.sum(1))[2:17])
                     for x in (load("b.fil", 336), data))
    assert after > 5 * before if is_harmed else after < 1.2 * before
    assert warnings.count("pass --replace level") == is_harmed
