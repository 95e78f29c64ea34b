"""How a DADA file's bytes stand for samples, and the checks that all formats share."""

import resource
from pathlib import Path

import numpy as np
import pytest

from support import dada
from support.files import (LOUD, masks_of, noise, pack, split_filterbank, unpack, write_filterbank,
                           write_psrfits)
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
