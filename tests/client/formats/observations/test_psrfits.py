import struct
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from support.files import LOUD, masks_of, noise, read_psrfits, write_psrfits
from support.programs import blocks, error_of, iqrm, masks


@pytest.mark.parametrize("bits, primary, subint", [
    (1, {}, {}), (1, {"BACKEND": "FB_1BIT"}, {}), (2, {}, {}), (4, {}, {}), (8, {}, {}),
    (8, {"OBS_MODE": "SRCH"}, {"SIGNINT": 1}), (16, {}, {}), (32, {}, {})])
def test_every_depth_from_a_file_and_a_pipe(bits, primary, subint):
    data = noise(bits=bits) - (2 ** (bits - 1) if bits == 16 or subint else 0)
    write_psrfits("a[1].fil", data, bits, primary=primary, subint=subint)
    expected = masks_of(data[:, 0], 150)
    assert set(LOUD) <= set(expected[0])
    assert masks("a[1].fil", "-s", 150) == expected
    assert masks("-", "-s", 150, input=Path("a[1].fil").read_bytes()) == expected


def test_statistics_are_of_the_scaled_values():
    data = noise(loud=[])
    scales, offsets, weights = np.ones((3, 48)), np.zeros((3, 48)), np.ones((3, 48))
    scales[:, 3], offsets[1, 10], weights[:, 17] = 4, 90, 3
    # With ZERO_OFF taken off, this change of scale does not move the level.
    scales[1, 30] = 0.9
    write_psrfits("a.sf", data, subint={"ZERO_OFF": 127.5}, DAT_SCL=scales, DAT_OFFS=offsets,
                  DAT_WTS=weights)
    values = ((data.reshape(3, 100, 48) - 127.5) * scales[:, None] + offsets[:, None])
    assert masks("a.sf") == masks_of((values * weights[:, None]).reshape(300, 48))
    assert masks("a.sf", "-t", 8) == [[3, 10, 17]]


def test_a_weight_of_0_marks_a_channel_in_the_blocks_that_it_touches():
    weights = np.ones((3, 48))
    weights[2, 40] = 0
    write_psrfits("a.sf", noise(), DAT_WTS=weights)
    assert masks("a.sf", "-s", 100, "-t", 8) == [LOUD, LOUD, LOUD + [40]]


@pytest.mark.parametrize("products, pol_type, expected", [
    (2, "", [10, 11]), (4, "AABBCRCI", [10, 11]), (4, "XXYYXYYX", [10, 11]),
    (4, "LLRRCRCI", [10, 11]), (4, "IQUV", [10])])
def test_which_products_are_summed(products, pol_type, expected):
    data = np.concatenate([noise(loud=[10 + p], seed=p) for p in range(products)], axis=1)
    assert masks(write_psrfits("a.sf", data, subint={"POL_TYPE": pol_type}), "-t", 8) == [expected]


@pytest.mark.parametrize("changes", [
    {"subint": {"NSTOT": 7, "ZERO_OFF": "*", "SIGNINT": "*", "CHAN_BW": 1.0}},
    {"primary": {"OBSBW": 48.0, "BE_DELAY": "*"}},
    {"DAT_FREQ": np.tile(1500.0 - np.arange(48), 2), "DAT_WTS": np.ones(96)},
    {"DAT_SCL": np.ones(48), "DAT_OFFS": np.zeros(48)},
    {"DAT_SCL": None, "DAT_OFFS": None, "DAT_WTS": None, "OFFS_SUB": None},
    {"before": [fits.ImageHDU(np.zeros(300_000))]}])
def test_odd_files_give_the_same_masks_and_frequencies(changes):
    write_psrfits("a.sf", noise(products=2), **changes)
    assert masks("a.sf", "-t", 8, "--ignore-mhz", "1499") == [[1] + LOUD]


def test_a_wrong_tdim_is_ignored():
    raw = Path(write_psrfits("a.sf", noise(), subint={"TDIMX": "(48,1,1)"})).read_bytes()
    assert masks("-", "-t", 8, input=raw.replace(b"TDIMX", b"TDIM6")) == [LOUD]


@pytest.mark.parametrize("real_samples", [230, 200])
def test_padding_stays_out(real_samples):
    data = noise()
    data[real_samples:] = 0
    [block] = blocks(write_psrfits("a.sf", data))
    assert block["samples"] == real_samples
    assert [block["masked"]] == masks_of(data[:real_samples, 0])


def test_the_start_includes_the_delay_and_the_rows_before():
    write_psrfits("a.sf", noise(), primary={"STT_OFFS": 0.25, "BE_DELAY": 0.5},
                  OFFS_SUB=[[70.05], [70.15], [70.25]])
    iqrm("mask", "a.sf", "--format", "rfifind", "-o", "a")
    mjd = struct.unpack_from("6d", Path("a_rfifind.mask").read_bytes())[2]
    assert mjd == pytest.approx(60000.25 + 70.75 / 86400, abs=1e-10)


def test_the_whole_rows_of_a_file_that_is_cut_short_are_masked():
    cut = Path(write_psrfits("a.sf", noise())).read_bytes()[:-4000]
    assert blocks("-", input=cut)[0]["samples"] == 200
    done = iqrm("clean", "-", "-o", "-", input=cut)
    assert "cut short; masking the 2 whole rows of 3" in done.stderr
    assert len(done.stdout) == len(cut)


@pytest.mark.parametrize("changes, size, cause", [
    ({"primary": {"OBS_MODE": "PSR"}}, None, "fold mode"),
    ({"primary": {"OBS_MODE": ""}}, None, "not PSRFITS"),
    ({"subint": {"NCHAN": 2**40}}, None, "NCHAN is"),
    ({"subint": {"NSBLK": 2**30}}, None, "DATA column has"),
    ({"subint": {"NSBLK": "*"}}, None, "NSBLK is"),
    ({"subint": {"NBITS": 3}}, None, "NBITS is 3"),
    ({"DAT_SCL": np.ones(5)}, None, "DAT_SCL has 5"),
    ({}, 100, "cut short"), ({}, 4000, "cut short"), ({}, 7000, "inside its first row")])
def test_a_bad_file_is_named(changes, size, cause):
    path = Path(write_psrfits("bad.sf", noise(), **changes))
    path.write_bytes(path.read_bytes()[:size])
    error = error_of("mask", path)
    assert "bad.sf: " in error and cause in error


@pytest.mark.parametrize("key, value", [("TFIELDS", "900000000"), ("NAXIS1", ";56")])
def test_a_bad_table_card_is_refused_before_memory_is_sized_from_it(key, value):
    raw = Path(write_psrfits("a.sf", noise())).read_bytes()
    at = raw.index(f"{key:8}=".encode())
    damaged = raw[:at] + f"{key:8}= {value:>20}".encode() + raw[at + 30:]
    assert f"{key} is missing or absurd" in error_of("mask", "-", input=damaged)


def with_column_card(card):
    """A file in which `card` names a column that is not needed."""
    raw = Path(write_psrfits("a.sf", noise())).read_bytes()
    at = raw.index(b"TTYPE4  = ")
    return raw[:at] + card.ljust(80) + raw[at + 80:]


@pytest.mark.parametrize("card", [b"TTYPE4  = " + b"%" * 70, b"TTYPE4  =" + b"\f" * 71,
                                  b"TTYPE4  = \t'" + b"%" * 68, b"TTYPE4='" + b"%" * 68 + b"'''"],
                         ids=["bare", "form feeds", "quoted after a tab", "quoted early"])
def test_a_column_name_that_would_overrun_cfitsio_is_refused(card):
    assert "column description" in error_of("mask", "-", input=with_column_card(card))


def test_the_longest_column_name_is_read():
    Path("b.sf").write_bytes(with_column_card(b"TTYPE4  = '" + b"A" * 68 + b"'"))
    assert blocks("b.sf") == blocks("a.sf")


def retyped(path, old, new):
    """Gives the DATA column another TFORM."""
    raw = Path(path).read_bytes()
    assert f"'{old:8}'".encode() in raw
    return raw.replace(f"'{old:8}'".encode(), f"'{new:8}'".encode())


@pytest.mark.parametrize("bits, kind, old, new", [
    (16, "<i2", "4800I", "9600B"), (32, "<f4", "4800E", "19200B"), (32, ">i4", "4800E", "4800J")])
def test_the_data_column_gives_the_byte_order_and_type(bits, kind, old, new):
    def file_of(values):
        same_bytes = values.astype(kind).view(">i2" if bits == 16 else ">f4")
        return retyped(write_psrfits("a.sf", same_bytes, bits), old, new)

    # Multiples of 256, so that no float is a NaN with its bytes reversed.
    data = noise() * 64 + (2**26 + 1 if kind == ">i4" else 0)
    [masked] = masks("-", "-t", 8, input=file_of(data))
    assert masked == LOUD
    done = iqrm("clean", "-", "-o", "-", "-t", 8, "-r", "constant", "--value", 64,
                input=file_of(data))
    data[..., LOUD] = 64
    assert done.stdout == file_of(data)


@pytest.mark.parametrize("bits", [2, 4])
def test_signint_holds_below_8_bits(bits):
    data = noise(bits=bits) - 2 ** (bits - 1)
    write_psrfits("a.sf", data, bits, subint={"SIGNINT": 1})
    [masked] = masks("a.sf")
    assert [masked] == masks_of(data[:, 0]) and set(LOUD) <= set(masked)
    iqrm("clean", "a.sf", "-o", "out.sf", "-r", "constant", "--value", -2)
    data[..., masked] = -2
    write_psrfits("expected.sf", data, bits, subint={"SIGNINT": 1})
    assert Path("out.sf").read_bytes() == Path("expected.sf").read_bytes()


@pytest.mark.parametrize("bits, shift, looks, option", [
    (4, 8, "signed", "yes"), (8, 128, "signed", "yes"), (16, 0, "unsigned", "no")])
def test_the_wrong_sign_is_pointed_out(bits, shift, looks, option):
    write_psrfits("a.sf", noise(bits=bits) - shift, bits)
    assert f"look {looks}, " in iqrm("mask", "a.sf").stderr
    assert masks("a.sf", "--signed", option, "-t", 8) == [LOUD]


@pytest.mark.parametrize("dat_freq", [None, np.zeros(48)])
@pytest.mark.parametrize("primary, subint", [({"OBSBW": 48.0}, {"CHAN_BW": -1.0}),
                                             ({"OBSBW": -48.0}, {})])
def test_a_band_that_only_the_header_gives(dat_freq, primary, subint):
    write_psrfits("a.sf", noise(), primary={"OBSFREQ": 1476.5, **primary}, subint=subint,
                  DAT_FREQ=dat_freq)
    assert masks("a.sf", "-t", 8, "--ignore-mhz", "1498.6-1499.4") == [[1] + LOUD]
    done = iqrm("mask", "a.sf", "-t", 8, "--format", "ignorechan")
    assert (done.stdout, done.stderr) == (b"26:27,42\n", "")


def test_a_data_column_that_the_header_does_not_describe_is_refused():
    write_psrfits("a.sf", noise(products=4), subint={"NPOL": 1})
    assert "need 4800 bytes a row, and the DATA column has 19200" in error_of(
        "clean", "a.sf", "-o", "out.sf")
    raw = retyped(write_psrfits("a.sf", noise(bits=16), 16), "4800I", "2400E")
    assert "another width" in error_of("mask", "-", input=raw)


@pytest.mark.parametrize("lost_by", ["weight", "zeros"])
def test_a_lost_row_is_all_that_is_replaced_beside_the_masked_channels(lost_by):
    data, weights = noise(1600), np.ones((16, 48))
    data[300:400] = 0 if lost_by == "zeros" else 255
    weights[3] = lost_by != "weight"
    write_psrfits("a.sf", data, DAT_WTS=weights, DAT_OFFS=np.full(48, 1000))
    assert masks("a.sf", "-t", 8) == [LOUD]
    iqrm("clean", "a.sf", "-o", "out.sf", "-t", 8)
    replaced = np.zeros(data.shape, bool)
    replaced[300:400] = replaced[..., LOUD] = True
    cleaned = read_psrfits("out.sf", 8, data.shape)
    assert (cleaned[~replaced] == data[~replaced]).all()
    assert abs(cleaned[replaced] - 127.5).max() < 3
