"""Arrays as other libraries hand them over."""

from types import SimpleNamespace

import numpy as np
import pytest

import iqrm_client
from iqrm_client import Beam, Client, Request, iqrm_mask, mask_block, mask_spectrum
from support.files import LOUD, noise, write_filterbank
from support.programs import masks
from support.python import where

DATA = noise(2000)[:, 0]


class Labelled:
    """As much of xarray's DataArray as matters."""

    def __init__(self, data, *dims):
        self.data, self.dims = data, dims

    def __array__(self, *_, **__):
        return self.data


def sigpyprocs(data):
    return SimpleNamespace(data=data.T, header=SimpleNamespace(nchans=data.shape[1]))


FORMS = [(lambda a: a.T, 0), (lambda a: a[:, None], None), (lambda a: a[:, None, :, None], None),
         (lambda a: a.T[:, None], -3), (sigpyprocs, None),
         (lambda a: Labelled(a.T, "frequency", "t"), None),
         (lambda a: Labelled(a.T, "x", "y"), "x"), (lambda a: Labelled(a.T, "f", "y"), None),
         (lambda a: Labelled(a.T, "x", "nsamp"), None),
         (lambda a: Labelled(a.T[:, None], "x", "pol", "time"), None),
         (lambda a: Labelled(a.T, "nu", "time"), None), (lambda a: Labelled(a, "t", "chan"), None)]


@pytest.mark.parametrize("form, axis", FORMS)
def test_the_channel_axis_is_found_or_named(shared_server, form, axis):
    options = {"threshold": 8, "channel_axis": axis}
    assert where(mask_block(form(DATA), **options)) == LOUD
    with Client(shared_server.target, send="raw") as client:
        assert where(client.mask_block(form(DATA), **options)) == LOUD
    plain, other = DATA.copy(), DATA.copy()
    Beam(threshold=8).clean(plain)
    Beam(**options).clean(form(other))
    assert (plain == other).all() and (plain != DATA).any()


@pytest.mark.parametrize("block, options, words", [
    (DATA, {"channel_axis": 2}, "no axis 2"), (DATA, {"channel_axis": "freq"}, "no axis named"),
    (noise(products=2), {}, "on 2 axes"), (DATA, {"ignore": np.ones(47, bool)}, "47 booleans"),
    (DATA, {"ignore": np.arange(48) % 2}, "a flag for each"),
    (DATA, {"ignore": np.ones(48)}, "a flag for each"),
    (DATA, {"ignore": np.uint8([0] * 40 + [1, 2, 4] * 2)}, "a flag for each"),
    (DATA, {"ignore_mhz": [1400]}, "needs the band"),
    (DATA, {"ignore_mhz": (1400, 1410), "band": (1400, 1)}, "give a list")])
def test_what_has_two_readings_or_none_is_refused(block, options, words):
    with pytest.raises(ValueError, match=words):
        mask_block(block, **options)


def test_channel_numbers_may_repeat_or_be_all():
    assert where(mask_block(DATA, threshold=8, ignore=[0, 1, 0, 1])) == [0, 1, *LOUD]
    assert mask_block(DATA, ignore=range(48)).all()


@pytest.mark.parametrize("ranges, text", [([(1460.5, 1470)], "1460.5-1470"), ([1480.5], "1480.5"),
                                          ([[1492, 1490], 1453], "1492-1490,1453")])
def test_ranges_in_mhz_take_what_the_command_takes(ranges, text):
    write_filterbank("a.fil", DATA[:, None])
    mask = mask_spectrum(DATA.std(axis=0), band=(1500, -1), ignore_mhz=ranges, ignore=[2])
    assert [where(mask)] == masks("a.fil", "--ignore-mhz", text, "--ignore", 2)


def test_what_a_masked_array_hides_counts_for_nothing():
    hidden = np.random.default_rng(1).random(DATA.shape) < 0.3 * (np.arange(48) % 2)
    hidden[:, 40] = hidden[100:300] = True
    results = []
    for junk in 0, 255:
        block = np.ma.array(np.where(hidden, junk, DATA).astype("u1"), mask=hidden)
        result = Beam(threshold=8).clean(block)
        assert (where(result.mask), result.lost_spectra) == ([*LOUD, 40], 200)
        assert (block.data[hidden] == junk).all() and (block.mask == hidden).all()
        assert block[:, LOUD].std() < 20
        results.append(block.compressed())
    assert (results[0] == results[1]).all()


@pytest.mark.parametrize("offset", [1e9, -3e12])
def test_the_authors_function_does_not_depend_on_an_offset(offset):
    x = DATA.std(axis=0).round(2)
    assert where(iqrm_mask(x + offset)[0]) == where(iqrm_mask(x)[0]) != []


def test_a_result_says_what_it_is():
    result = iqrm_client.result(Request(block=DATA, threshold=8, beam="b", sequence=4))
    assert repr(result) == "<Result of beam 'b', block 4: 3 of 48 channels masked>"


def test_what_may_be_a_mistake_gets_a_warning():
    with pytest.warns(UserWarning, match="pass channel_axis"):
        assert where(mask_block(Labelled(DATA, "x", "y"), threshold=8)) == LOUD
    with pytest.warns(UserWarning, match="no channel lies in 1.46-1.47 MHz"):
        mask_block(DATA, band=(1500, -1), ignore_mhz=[(1.46, 1.47)])


def test_a_quantity_keeps_its_unit():
    ghz = SimpleNamespace(to_value=lambda unit: {"MHz": 1498}[unit])
    assert where(mask_block(DATA, threshold=8, band=(1500, -1), ignore_mhz=[ghz])) == [2, *LOUD]


def test_what_stands_in_for_hidden_samples_repeats_no_burst():
    samples = np.random.default_rng(3).normal(100, 8, (1024, 64)).astype("f4")
    samples[10:12] += 40
    block = np.ma.array(samples)
    block[500:600, :32] = np.ma.masked
    assert Beam(method="robust", threshold=6).clean(block).masked_samples == [(10, 11)]
