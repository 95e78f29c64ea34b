import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.files import (read_psrfits, split_filterbank, unpack, write_filterbank,
                           write_psrfits)
from support.programs import error_of, iqrm

SAMPLES, CHANNELS = 4000, 96
HUM = np.sin(np.arange(SAMPLES) / 40)[:, None, None]


def sky(hum, products=1, sigma=1.5):
    """A hum of 0.3 counts is lost to plain rounding."""
    noise = np.random.default_rng(4).normal(8, sigma, (SAMPLES, products, CHANNELS))
    return (noise + hum * HUM).round().clip(0, 15)


def hum_in(data):
    return 2 * ((data - data.mean()) * HUM).mean(axis=(0, 2))


def clean(path, *options):
    return iqrm("clean", path, "-o", Path(path).with_stem("out"), "--threshold", 9, *options)


@pytest.mark.parametrize("name", ["auto", "zero-dm"])
@pytest.mark.parametrize("kind, bits, products", [
    ("fil", 4, 1), ("fil", 8, 2), ("fil", 16, 1), ("fil", 32, 1), ("sf", 8, 2), ("npy", 8, 1)])
def test_a_hum_goes_from_every_format_and_product(name, kind, bits, products):
    data = sky(0.3, products)
    if kind == "fil":
        clean(write_filterbank("in.fil", data, bits), "--filter", name)
        result = unpack(split_filterbank("out.fil")[1], bits, data.shape)
    elif kind == "sf":
        clean(write_psrfits("in.sf", data, DAT_SCL=np.full(products * CHANNELS, 0.01)),
              "--filter", name)
        result = read_psrfits("out.sf", bits, data.shape)
    else:
        np.save("in.npy", data[:, 0].astype(">i4"))
        clean("in.npy", "--samples", "TF", "--filter", name)
        result = np.load("out.npy")[:, None]
    assert (hum_in(data) > 0.28).all() and (abs(hum_in(result)) < 0.03).all()
    assert result.mean() == pytest.approx(data.mean(), abs=0.01)


def test_the_summary_says_what_was_removed():
    write_filterbank("in.fil", sky(0))
    assert "Filter   found nothing" in clean("in.fil", "--filter", "auto").stdout.decode()
    assert Path("out.fil").read_bytes() == Path("in.fil").read_bytes()
    data = sky(0.5)
    write_filterbank("in.fil", data)
    assert "Filter" not in clean("in.fil").stdout.decode()
    text = clean("in.fil", "--filter", "auto", "-s", 2000).stdout.decode()
    share = re.search(r"Filter +removed ([\d.]+)% .* in 2 of 2 blocks", text)[1]
    assert 0.9 < float(share) / (100 * 0.5 * HUM.std() / data.std()) < 1.02


def test_the_plot_shows_where_it_was_removed():
    write_filterbank("in.fil", sky(0.5 * (np.arange(CHANNELS) < 24)))
    clean("in.fil", "--filter", "auto", "--plot", "a.png")
    pixels = np.asarray(Image.open("a.png").convert("RGB")).astype(int)[1095:1505]
    swings = pixels[:, 100:690, 1].std(axis=1)
    bars = (pixels[:, 810:1400, 2] - pixels[:, 810:1400, 0] > 100).mean(axis=1)
    for sizes in swings, bars:
        assert sizes[:90].min() > 3 * sizes[115:].max()


@pytest.mark.parametrize("name", ["none", "auto", "zero-dm"])
def test_zero_dm_names_the_option_that_presto_needs(name):
    write_filterbank("in.fil", sky(0))
    assert ("-noclip" in clean("in.fil", "--filter", name).stderr) == (name == "zero-dm")


def test_too_few_bits_and_unknown_filters_are_pointed_out():
    for bits in 1, 2:
        write_filterbank("in.fil", sky(0) % 2**bits, bits)
        assert ("1-bit" in clean("in.fil", "--filter", "auto").stderr) == (bits == 1)
    assert "zero-dm" in error_of("clean", "in.fil", "-o", "x", "--filter", "zdot", status=2)
