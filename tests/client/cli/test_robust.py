"""What --method robust does to every output, and on every route."""

import io
import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest

from support.files import (read_psrfits, split_filterbank, unpack, write_filterbank,
                           write_psrfits)
from support.programs import Server, blocks, error_of, iqrm

BLOCK, CHANNELS = 600, 128
ROBUST = ["--method", "robust", "-s", BLOCK]
BANDPASS = np.where(np.arange(CHANNELS) % 3 == 0, 50, 90) + np.arange(CHANNELS) * 0.3
BURSTS = [[700, 702], [1799, 1799], [1800, 1801], [4830, 4830]]
RUINED, DEAD, BAND = 5, 9, slice(30, 100)


def scene():
    """Eight blocks and a short one, by time, product and channel."""
    random = np.random.default_rng(1)
    sigmas = random.normal(size=(8 * BLOCK + 60, CHANNELS))
    sigmas[3 * BLOCK + 50:7 * BLOCK, BAND] += random.exponential(2, (4 * BLOCK - 50, 70))
    sigmas[RUINED * BLOCK:(RUINED + 1) * BLOCK] *= 2
    for first, last in BURSTS:
        sigmas[first:last + 1] += 2.5
    data = (BANDPASS + 5 * sigmas).round().clip(0, 255)
    data[:, DEAD] = 255
    return data[:, None]


DATA = scene()


@pytest.fixture
def path():
    return write_filterbank("a.fil", DATA)


def test_jsonl_has_the_verdicts_and_counts_samples_from_the_files_start(path):
    lines = blocks(path, *ROBUST)
    assert [line["discard"] for line in lines] == [block == RUINED for block in range(9)]
    assert [burst for line in lines for burst in line["masked_samples"]] == BURSTS
    assert all(line["dead"] == [DEAD] for line in lines)
    assert lines[RUINED]["masked_fraction"] == 1
    assert set(range(30, 100)) <= set(lines[4]["masked"]) and len(lines[7]["masked"]) < 6


def test_the_default_method_and_its_output_are_unchanged(path):
    lines = blocks(path, "-s", BLOCK)
    assert lines == blocks(path, "-s", BLOCK, "--method", "iqrm")
    assert list(lines[0]) == ["block", "start_sample", "samples", "masked", "masked_fraction"]


@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_a_server_gives_the_same_and_counts_it(path, server, send):
    lines = blocks(path, *ROBUST, "--server", server.target, "--send", send)
    assert lines == blocks(path, *ROBUST)
    blocks(path, "--server", server.target, "--beam", "published")
    metrics = server.metrics()
    # The short last block keeps the mask before it, and is not sent.
    for name, expected in [("robust_blocks", 8), ("discarded_blocks", 1), ("dead_channels", 8),
                           ("samples", 8 * BLOCK), ("masked_samples", 6)]:
        assert metrics.by("beam", f"iqrm_{name}_total") == {"a": expected}


@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_a_policy_can_choose_it_from_the_first_block_on(path, send):
    Path("policy.yaml").write_text("beams: [{match: a, method: robust, ignore_mhz: [1400-1410]}]")
    with Server("--policy", "policy.yaml") as server:
        route = ["-s", 2 * BLOCK, "--server", server.target, "--send", send]
        assert blocks(path, *route) == blocks(path, "--method", "robust", "-s", 2 * BLOCK,
                                              "--ignore-mhz", "1400-1410")
        assert "discard" not in blocks(path, *route, "--method", "iqrm")[0]
        assert "discard" not in blocks(path, *route, "--beam", "b")[0]


def check_cleaned(cleaned, lines, data=DATA):
    replaced = np.zeros(data.shape, bool)
    for line in lines:
        replaced[line["start_sample"]:][:line["samples"], :, line["masked"]] = True
        for first, last in line["masked_samples"]:
            replaced[first:last + 1] = True
    assert (cleaned == data)[~replaced].all()
    return replaced


def test_clean_follows_each_channels_level_and_leaves_no_step(path):
    iqrm("clean", path, "-o", "out.fil", *ROBUST)
    cleaned = unpack(split_filterbank("out.fil")[1], 8, DATA.shape)
    check_cleaned(cleaned, blocks(path, *ROBUST))
    alive = np.arange(CHANNELS) != DEAD
    by_block = cleaned[:8 * BLOCK, 0].reshape(8, BLOCK, CHANNELS)
    assert abs(by_block.mean(axis=1) - BANDPASS)[:, alive].max() < 1.8
    series = by_block.sum(axis=2)
    sigma = series[0].std()
    assert np.ptp(series.mean(axis=1)) < 0.25 * sigma
    assert abs(cleaned.sum(axis=(1, 2)) - series.mean()).max() < 5 * sigma
    assert series[RUINED].std() == pytest.approx(series[RUINED - 1].std(), rel=0.15)

    iqrm("clean", path, "-o", "median.fil", *ROBUST, "--replace", "median")
    even = unpack(split_filterbank("median.fil")[1], 8, DATA.shape)
    assert abs(even[4 * BLOCK, 0] - BANDPASS)[BAND].max() > 15


def test_clean_replaces_bursts_and_ruined_blocks_in_every_product():
    data = np.concatenate([DATA, DATA[::-1], DATA, DATA], axis=1)[:8 * BLOCK]
    path = write_psrfits("a.sf", data, subint={"POL_TYPE": "IQUV"})
    iqrm("clean", path, "-o", "out.sf", *ROBUST, "--replace", "constant", "--value", 7)
    cleaned = read_psrfits("out.sf", 8, data.shape)
    replaced = check_cleaned(cleaned, blocks(path, *ROBUST), data)
    assert replaced[700].all() and (cleaned[replaced] == 7).all()


@pytest.mark.parametrize("products", [1, 2])
def test_levels_of_two_bit_data_add_up_without_a_step(products):
    random = np.random.default_rng(2)
    sigmas = random.normal(size=(4 * BLOCK, products, CHANNELS))
    sigmas[2 * BLOCK:, :, BAND] *= 4
    data = (1.3 + 0.7 * sigmas).round().clip(0, 3)
    iqrm("clean", write_filterbank("a.fil", data, 2), "-o", "out.fil", *ROBUST)
    series = unpack(split_filterbank("out.fil")[1], 2, data.shape)[:, 0].sum(axis=1)
    assert series[2 * BLOCK:].std() < 0.8 * series[:2 * BLOCK].std()
    assert abs(series[2 * BLOCK:].mean() - series[:2 * BLOCK].mean()) < 1.5


def test_exports_mask_a_discarded_block_and_say_what_they_cannot_hold(path):
    done = iqrm("mask", path, *ROBUST, "--format", "npy")
    assert np.load(io.BytesIO(done.stdout)).all(axis=1).nonzero()[0].tolist() == [RUINED]
    assert "--format npy cannot hold the samples masked from block 1 on" in done.stderr

    done = iqrm("mask", path, *ROBUST, "--format", "killfile", "--share", 0.1)
    assert 40 < done.stdout.count(b"1") <= CHANNELS - 71
    assert "block 5 is ruined, and is discarded; a list of channels cannot say so" in done.stderr

    iqrm("mask", path, *ROBUST, "--format", "rfifind", "-o", "a")
    numbers = np.frombuffer(Path("a_rfifind.mask").read_bytes()[struct.calcsize("6d3i"):], "<i4")
    assert numbers[1 + numbers[0]:][:2].tolist() == [1, RUINED]


def test_the_summary_and_the_plot_show_it_all(path):
    text = iqrm("mask", path, *ROBUST, "--plot", "with.png").stdout.decode()
    assert re.search(r"Method +robust IQRM on std.*\nMasked .*\nDead +up to 1 channel\n"
                     r"Bursts +4, over 7 samples \(0.14%\)\nRuined +1 block\n", text)
    text = iqrm("mask", path, *ROBUST, "--plot", "without.png", "--time-threshold", 0).stdout
    assert b"Bursts" not in text
    assert Path("with.png").read_bytes() != Path("without.png").read_bytes()


def test_load_checks_each_beams_chain_of_memories(server):
    report = json.loads(iqrm("load", "--server", server.target, "--method", "robust", "--beams", 4,
                             "--channels", 256, "--block-samples", 512, "--period", 0.002,
                             "--duration", 0.2, "--format", "json").stdout)
    assert report["wrong"] == 0 and report["answered"] > 100
    assert server.metrics().total("iqrm_robust_blocks_total") >= report["answered"]


def test_wrong_calls(path):
    assert "--time-threshold" in error_of("mask", path, "--time-threshold", -1, status=2)
    assert "has no effect without" in iqrm("mask", path, "--time-threshold", 5).stderr
    assert "excludes" in error_of("mask", path, "--compare", "--format", "csv", status=2)
    Path("a.txt").write_text("1 2 3 4 5 6 7 8 9")
    assert "--compare needs samples" in error_of("mask", "a.txt", "--compare")


def spoil_variance(sigmas):
    sigmas[:, 10:20] *= 2


def spoil_correlation(sigmas):
    sigmas[1:, 50:60] = (sigmas[1:, 50:60] + sigmas[:-1, 50:60]) / np.sqrt(2)


def spoil_tails(sigmas):
    sigmas[::1000, 90:100] = 7 * (-1) ** np.arange(len(sigmas[::1000]))[:, None] * 1.0
    sigmas[:, 90:100] /= sigmas[:, 90:100].std(axis=0)


@pytest.mark.parametrize("method", ["iqrm", "robust"])
@pytest.mark.parametrize("kinds, expected", [
    ([], "std"), ([spoil_variance], "std"), ([spoil_correlation], "acf1"),
    ([spoil_tails], "kurtosis"), ([spoil_variance, spoil_correlation], "std,acf1")])
def test_compare_recommends_the_fewest_statistics_that_find_it_all(method, kinds, expected):
    sigmas = np.random.default_rng(3).normal(size=(3 * 4096, 256))
    for spoil in kinds:
        spoil(sigmas)
    path = write_filterbank("a.fil", (100 + 8 * sigmas).round()[:, None])
    text = iqrm("mask", path, "--compare", "--method", method).stdout.decode()
    assert f"Recommended: --statistic {expected} --keep-pulses\n" in text
    assert ("little to find" in text) == (not kinds)
    assert len(re.findall(r"^(std|acf1|skew|kurtosis) +\d", text, re.M)) == 4
