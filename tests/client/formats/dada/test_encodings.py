"""How a DADA file's bytes stand for samples, and the checks that all formats share."""

import resource
from pathlib import Path

import numpy as np
import pytest

from support import dada
from support.files import (LOUD, masks_of, noise, pack, read_psrfits, split_filterbank, unpack,
                           write_filterbank, write_psrfits)
from support.programs import blocks, error_of, iqrm, masks


def write(body, name="in.dada", **keys):
    Path(name).write_bytes(dada.header(**keys) + body)
    return name


def cleaned(*arguments):
    return iqrm("clean", *arguments, "-o", "-").stdout


def warnings(*arguments):
    return iqrm("mask", *arguments).stderr


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("order, frame", [("TF", 1), ("FT", 300)])
def test_signed_samples(bits, order, frame):
    data = dada.beams(bits=bits)
    dada.write_dada("in.dada", data - 2 ** (bits - 1), order, frame, bits=bits)
    assert "look signed" in warnings("in.dada")
    for options in ["--header", "ENCODING=TWOSCOMPLEMENT"], ["--signed", "yes"]:
        assert masks("in.dada", *options) == masks_of(data[0])
        assert warnings("in.dada", *options) == ""
    assert "for unsigned" in warnings("in.dada", "--header", "ENCODING=GRAY")


@pytest.mark.parametrize("lost", [100, 9000])
@pytest.mark.parametrize("kind", ["dada", "fil", "sf"])
def test_lost_spectra_at_the_start_do_not_sway_the_check(kind, lost):
    def said(data):
        data = np.concatenate([np.zeros((lost, 1, 48)), data]).astype(int) % 256
        if kind == "dada":
            return warnings(write(pack(data, 8)))
        return warnings((write_filterbank if kind == "fil" else write_psrfits)("a", data))

    assert said(noise(1000) - 128).count("look signed") == 1
    # As signed samples these are nearer to 0, so the step up from the lost ones is smaller.
    assert "signed" not in said(np.random.default_rng(0).integers(240, 244, (1000, 1, 48)))


@pytest.mark.parametrize("lost", [slice(0), slice(0, None, 2)])
def test_rows_of_one_spectrum_are_checked(lost):
    data = (noise() - 128) % 256
    data[lost] = 0
    assert "look signed" in warnings(write_psrfits("a.sf", data, nsblk=1))


@pytest.mark.parametrize("level, warns", [(0, True), (8, False)])
def test_so_are_rows_that_end_inside_a_byte(level, warns):
    data = np.random.default_rng(0).normal(level, 1, (300, 1, 48)).round() % 16
    data[:, :, 47] = 0
    write_psrfits("a.sf", data, 4, nsblk=1, subint={"NCHAN": 47})
    assert ("look signed" in warnings("a.sf")) == warns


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


def expect_unsigned(stored, bits, shape):
    value = 2 ** bits - 2  # No signed product can hold it.
    iqrm("clean", stored, "--ignore", 50, "--replace", "constant", "--value", value, "-o", "b.fil")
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


@pytest.mark.parametrize("level, sigma", [(10, 1.5), (0, .15), (-.5, .1)])
@pytest.mark.parametrize("rest", [4, 12])
def test_a_quiet_majority_does_not_silence_the_other_channels(level, sigma, rest):
    random = np.random.default_rng(0)
    data = random.normal(0, rest, (1000, 4, 64))
    data[:, :, 16:] = random.normal(level, sigma, (1000, 4, 48))
    stored = write_filterbank("a.fil", data.round() % 256)
    assert masks(stored, "--products", 2) == masks(write_filterbank("b.fil", data.round(), 32),
                                                   "--products", 2)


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
    assert cleaned(*options, "--plot", "a.png") == cleaned(*options)


def test_a_dead_product_does_not_hide_the_sign_of_the_other():
    data = np.concatenate([0 * noise(), (noise().astype(int) - 128) % 256], axis=1)
    assert "look signed" in warnings(write_filterbank("a.fil", data))


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("block", [128, 600])
def test_big_endian_samples(bits, block):
    data = dada.beams(bits=bits)[0]
    output = cleaned(write(pack(data, bits), NBIT=bits), "-s", block)
    little = unpack(output[4096:], bits, data.shape)
    assert "byte-swapped" in warnings("in.dada", "--header", "ENDIAN=BIG")
    write(pack(data, bits, big_endian=True), NBIT=bits, ENDIAN="BIG")
    assert (masks("in.dada", "-s", block), warnings("in.dada")) == (masks_of(data, block), "")
    assert cleaned("in.dada", "-s", block)[4096:] == pack(little, bits, big_endian=True)


@pytest.mark.parametrize("scale", [1, 1e-26])
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("kind", ["dada", "fil", "sf"])
def test_floats_that_look_swapped_get_a_warning_in_every_format(kind, whole, scale):
    def said(data):
        if kind == "dada":
            return warnings(write(data.tobytes(), NBIT=32))
        return warnings((write_filterbank if kind == "fil" else write_psrfits)("a", data, 32))

    data = (noise(bits=8 if whole else 32) * scale).astype("f4")
    assert "swapped" not in said(data)
    if scale == 1:
        with np.errstate(invalid="ignore"):
            assert "byte-swapped" in said(data.byteswap())


@pytest.mark.parametrize("order, axes", [(None, "tfp"), ("TFP", "tfp"), ("TPF", "tpf"),
                                         ("FPT", "fpt"), ("SFTP", "ftp")])
@pytest.mark.parametrize("big_endian", [False, True])
def test_two_products_are_treated_as_a_filterbanks_are(order, axes, big_endian):
    def stored(samples):
        return pack(np.einsum(f"ntpf->n{axes}", samples.reshape(3, 100, 2, 48)), 16, big_endian)

    data = np.concatenate([noise(bits=16, loud=[10 + p], seed=p) for p in (0, 1)], axis=1)
    write_filterbank("in.fil", data, 16)
    write(stored(data), NPOL=2, STATE="PPQQ", ORDER=order, NBEAM=1, SAMPLES_PER_BATCH=100, NBIT=16,
          ENDIAN="BIG" if big_endian else "LITTLE")
    assert masks("in.dada", "-t", 8) == [[10, 11]]
    assert masks("in.dada", "-t", 8, "--products", 1) == [[11]]
    options = ["-s", 128, "--replace", "constant", "--value", 7]
    iqrm("clean", "in.fil", "-o", "out.fil", *options)
    expected = unpack(split_filterbank("out.fil")[1], 16, data.shape)
    assert cleaned("in.dada", *options)[4096:] == stored(expected)


def test_one_product_may_be_named_in_the_order():
    assert masks(write(pack(noise(), 8), ORDER="TFP"), "-t", 8) == [LOUD]


@pytest.mark.parametrize("keys, words", [
    ({"NPOL": 2, "ORDER": "PTF"}, "as in TFP or TPF"),
    ({"NPOL": 2, "STATE": "Intensity"}, "2 polar"),
    ({"NBIT": 32, "ENCODING": "TWOSCOMPLEMENT"}, "only as floats")])
def test_what_would_be_a_guess_is_refused(keys, words):
    assert words in error_of("mask", write(pack(noise(), 8), **keys))


@pytest.mark.parametrize("keys, words", [
    ({"NPOL": 2}, "--order TPF"), ({"NPOL": 2, "ORDER": "TF"}, "--order TPF"),
    ({"STATE": "PPQQ"}, "NPOL=2")])
def test_products_that_the_header_leaves_open_get_a_warning(keys, words):
    assert words in warnings(write(pack(noise(), 8), **keys))


@pytest.mark.parametrize("size", [4096, None])
def test_files_that_are_run_together_are_refused(size):
    one = dada.header(HDR_SIZE=size) + pack(noise(), 8)
    assert "second header" in error_of("mask", "-", input=one + one)


def test_a_declared_overlap_is_read_once_and_cleaned_in_both_files():
    body = pack(noise(), 8)
    spans = {"a.dada": (0, 6000), "b.dada": (5000, 11_000), "c.dada": (10_000, len(body)),
             "d.dada": (len(body) - 900, len(body) - 100)}
    for name, (start, end) in spans.items():
        write(body[start:end], name, OBS_OFFSET=start, OBS_OVERLAP=1000)
    assert blocks(*spans, "-s", 70) == blocks(write(body), "-s", 70)
    whole = cleaned("in.dada", "-s", 70)[4096:]
    iqrm("clean", *spans, "-s", 70, "-o", "out")
    for name, (start, end) in spans.items():
        assert Path("out", name).read_bytes()[4096:] == whole[start:end]
    assert "overlaps" in error_of("mask", *spans, "--header", "OBS_OVERLAP=999")
    write(body[4999:10_999], "b.dada", OBS_OFFSET=5000, OBS_OVERLAP=1000)
    assert "b.dada: its first 1000 bytes should repeat" in error_of("mask", *spans)


@pytest.mark.parametrize("header", ["obs.hdr", "obs.dada.hdr"])
@pytest.mark.parametrize("floor", [0, 48])
def test_a_header_in_a_file_of_its_own(header, floor):
    body = pack(noise().clip(floor), 8)  # From 48 up, it could pass for text.
    Path("obs.dada").write_bytes(body)
    Path(header).write_bytes(dada.header().rstrip(b"\0"))
    assert masks("obs.dada", "-t", 8) == [LOUD]
    done = iqrm("clean", "obs.dada", "-o", "-")
    assert done.stdout == cleaned(write(body))[4096:] and f"a copy of {header}" in done.stderr
    for _ in range(2):
        iqrm("mask", "obs.dada", "--plot", "obs.png")
    assert "never overwritten" in error_of("clean", "obs.dada", "-o", header, status=2)


@pytest.mark.parametrize("pol_type, warns", [("RRLLCRCI", True), ("", True), ("IQUV", False)])
def test_a_pol_type_of_which_only_the_first_product_is_used(pol_type, warns):
    write_psrfits("a.sf", noise(products=4), subint={"POL_TYPE": pol_type})
    assert ("first product alone" in warnings("a.sf")) == warns
    assert warnings("a.sf", "--products", "0,1") == ""


@pytest.mark.memory
def test_no_memory_is_sized_from_channels_that_a_header_only_claims():
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (500 << 20, 500 << 20))

    write(bytes(100), NCHAN=2**26)
    assert "no whole spectrum" in error_of("mask", "in.dada", preexec_fn=limit_memory)
