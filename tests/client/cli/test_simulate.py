import json
from pathlib import Path

import numpy as np
import pytest

from support.files import split_filterbank, unpack
from support.programs import blocks, iqrm, masks

SMALL = ["--channels", 256, "--samples", 4096]


def test_a_seed_gives_one_file():
    first = iqrm("simulate", *SMALL, "--seed", 5).stdout
    iqrm("simulate", *SMALL, "--seed", 5, "-o", "a.fil")
    assert Path("a.fil").read_bytes() == first
    assert iqrm("simulate", *SMALL, "--seed", 6).stdout != first


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16, 32])
def test_every_depth_reads_back(bits):
    piped = iqrm("simulate", "--channels", 37, "--samples", 101, "--bits", bits).stdout
    assert [block["samples"] for block in blocks("-", input=piped)] == [101]


@pytest.mark.parametrize("kind, statistic", [("noise", "std"), ("square_wave", "acf1"),
                                             ("impulses", "kurtosis")])
def test_the_truth_names_interference_that_its_statistic_finds(kind, statistic):
    iqrm("simulate", *SMALL, "-o", "a.fil")
    sources = json.loads(Path("a.fil.truth.json").read_text())["interference"]
    spoiled = {c for s in sources if s["kind"] == kind
               for c in range(s["channels"][0], s["channels"][1] + 1)}
    assert spoiled and spoiled <= set(masks("a.fil", "--statistic", statistic)[0])


def test_a_pulse_is_where_the_truth_says_and_as_bright():
    iqrm("simulate", *SMALL, "-o", "a.fil", "--no-interference", "--pulses", 1, "--dm", 100,
         "--snr", 30)
    truth = json.loads(Path("a.fil.truth.json").read_text())
    data = unpack(split_filterbank("a.fil")[1], 8, (4096, 256))
    assert data[:, 128].mean() > 1.15 * data[:, 0].mean()
    data = (data - data.mean(axis=0)) / data.std(axis=0)
    mhz = truth["first_channel_mhz"] + truth["channel_width_mhz"] * np.arange(256)
    delays = np.round(4148.808 * 100 * (mhz**-2 - mhz[0]**-2) / truth["sample_seconds"])
    series = sum(np.roll(data[:, c], -int(delay)) for c, delay in enumerate(delays))
    snr = np.convolve(series, np.ones(4), "valid") / np.sqrt(4 * 256)
    assert snr.argmax() == truth["pulses"][0]["sample"]
    assert snr.max() == pytest.approx(30, abs=3)
