"""No file of a user's is lost, however many outputs there are and whatever the host lacks."""

import os
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import dada
from support.files import LOUD, noise, write_filterbank, write_psrfits
from support.programs import BIN, error_of, iqrm, masks, peak_memory, run

SMALL = ["--samples", 64, "--channels", 16]


def limit(kind, value):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (value, value))}


def expect_kept(path, words, *command, status=2):
    before = Path(path).read_bytes()
    assert words in error_of(*command, status=status)
    assert Path(path).read_bytes() == before


@pytest.mark.parametrize("name", ["s.fil", "s.dada"])
def test_simulate_replaces_only_its_own_output(name):
    iqrm("simulate", name, *SMALL)
    first = Path(name).read_bytes()
    iqrm("simulate", name, *SMALL, "--seed", 2)
    assert Path(name).read_bytes() != first
    Path("notes").write_text("mine")
    for other in (write_filterbank("a.fil", noise(), source_name="simulated"), "notes",
                  write_psrfits("a.sf", noise()), dada.write_dada("a.dada", dada.beams())):
        expect_kept(other, "only what it has written", "simulate", other, *SMALL)
        expect_kept(other, "only what it has written", "simulate", name, "--truth", other, *SMALL)


@pytest.mark.parametrize("command", [["simulate"], ["clean", "in.fil"], ["mask", "in.fil"]])
def test_a_write_protected_file_stays(command):
    write_filterbank("in.fil", noise())
    iqrm(*command, "-o", "out")
    os.chmod("out", 0o444)
    expect_kept("out", "write-protected", *command, "-o", "out", status=1)


@pytest.mark.parametrize("name, options", [
    ("m.beam1.npy", ["-o", "m.npy"]), ("p.beam0.png", ["--plot", "p.png"]),
    ("x.beam1_rfifind.inf", ["--format", "rfifind", "-o", "x"])])
def test_a_name_that_is_made_from_another_is_guarded_too(name, options):
    dada.write_dada("in.dada", dada.beams(2), "STF", 100)
    for _ in range(2):
        iqrm("mask", "in.dada", *options)
    with open(name, "wb") as file:
        np.save(file, noise())
    expect_kept(name, "never replaces", "mask", "in.dada", *options)
    quiet = bytes(range(64, 128)) * 100
    for bare_samples in (bytes(range(256)), quiet, quiet + b"\n" + quiet + b"\x1f\n",
                         b"\xff\xfe" + bytes(range(1, 256)),
                         np.tile(np.arange(10, 74, dtype="<u2"), 100).tobytes()):
        Path(name).write_bytes(bare_samples)
        expect_kept(name, "never replaces", "mask", "in.dada", *options)


@pytest.mark.parametrize("name", ["csv", "jsonl"])
def test_masks_that_were_cut_off_are_replaced(name):
    command = ["mask", write_filterbank("in.fil", noise(20_000)), "-s", 64, "-o", "m." + name]
    iqrm(*command)
    whole = Path("m." + name).read_bytes()
    assert len(whole) > 4097
    Path("m." + name).write_bytes(whole[:-1])
    iqrm(*command)
    assert Path("m." + name).read_bytes() == whole


@pytest.mark.parametrize("name", ["x_rfifind.mask", "x_rfifind.stats", "x_rfifind.inf"])
def test_no_file_of_rfifinds_set_replaces_a_list_that_is_read(name):
    Path(name).write_text("3, 4\n")
    expect_kept(name, "named twice", "mask", write_filterbank("in.fil", noise()), "--ignore-file",
                name, "--format", "rfifind", "-o", "x")


def test_no_name_for_a_beam_is_made_from_that_of_a_stream():
    dada.write_dada("in.dada", dada.beams(2), "STF", 100)
    os.mkfifo("pipe")
    assert "give them a name" in error_of("mask", "in.dada", "--format", "npy", "-o", "pipe",
                                          status=2)


@pytest.mark.parametrize("name", ["rfifind", "npy", "csv", "killfile"])
def test_768_beams_need_few_open_files(name):
    data = dada.beams(30, 256)[np.arange(768) % 30]
    options = ["--format", name, "-s", 64, "-o"]
    dada.write_dada("in.dada", data, "STF", 64)
    os.mkdir("all")
    iqrm("mask", "in.dada", *options, "all/x", **limit(resource.RLIMIT_NOFILE, 128))
    assert len(os.listdir("all")) == 768 * (3 if name == "rfifind" else 1)
    iqrm("mask", dada.write_dada("one.dada", data[767:]), *options, "x")
    for ending in ["_rfifind.mask", "_rfifind.stats"] if name == "rfifind" else [""]:
        assert Path("all/x.beam767" + ending).read_bytes() == Path("x" + ending).read_bytes()


@pytest.mark.memory
def test_a_plot_takes_memory_only_for_what_it_holds():
    def peak(beams):
        dada.write_dada("in.dada", dada.beams(1, 32, 400).repeat(beams, 0), "STF", 32)
        return peak_memory("mask", "in.dada", "--plot", "p.png")

    assert peak(22) - peak(2) < 20 * 1e6


def test_a_channel_that_is_always_masked_fills_the_plot_where_it_shares_a_row():
    write_filterbank("a.fil", noise(300, 840, loud=[]))
    iqrm("mask", "a.fil", "-t", 50, "--ignore", 100, "--plot", "a.png")
    pixels = np.asarray(Image.open("a.png").convert("RGB")).astype(int)[585:1005, 805:1405]
    assert np.nonzero(pixels[..., 0] - pixels[..., 1] > 100)[1].max() > 590


def test_a_missing_cairo_shows_before_the_run():
    os.mkdir("bin")
    shutil.copy(BIN / "iqrm", "bin")
    Path("bin/iqrm").write_bytes((BIN / "iqrm").read_bytes().replace(b"iqrm_", b"lost_"))
    done = run(Path("bin/iqrm").resolve(), "mask", write_filterbank("a.fil", noise()), "--format",
               "jsonl", "--plot", "a.png", status=1)
    assert "incomplete" in done.stderr and done.stdout == b""


@pytest.mark.memory
def test_files_are_masked_and_cleaned_where_no_thread_can_start():
    def starve():  # A thread's stack then does not fit.
        resource.setrlimit(resource.RLIMIT_STACK, (8 << 30, resource.RLIM_INFINITY))
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

    write_filterbank("a.fil", noise(2000, 1024))
    for command in ["mask", "--format", "jsonl"], ["clean", "-o", "-"]:
        arguments = [*command, "a.fil", "-s", 500]
        assert iqrm(*arguments, preexec_fn=starve).stdout == iqrm(*arguments).stdout


def test_a_file_may_have_more_channels_than_a_server_takes():
    data = np.zeros((4, 1, 2**20 + 8))
    data[::2] = 1
    data[0, 0, LOUD] = 99
    assert masks(write_filterbank("a.fil", data, foff=-1e-4), "-m", 5) == [LOUD]


@pytest.mark.parametrize("flag", ["", "-i", "--input="])
def test_a_name_in_brackets_is_one_file(flag):
    assert masks(flag + str(write_filterbank("[a,b]", noise())), "-t", 8) == [LOUD]


def test_rfifind_names_the_telescope():
    for name in (write_filterbank("a.fil", noise(), telescope_id=64),
                 write_psrfits("a.sf", noise(), primary={"TELESCOP": "MeerKAT"}),
                 dada.write_dada("a.dada", dada.beams(), TELESCOPE="MeerKAT")):
        iqrm("mask", name, "--format", "rfifind", "-o", "x")
        assert Path("x_rfifind.inf").read_text().splitlines()[1].endswith("=  MeerKAT")
