"""Threads share the reading and the work on a block, and change no result."""

import os
import resource
from pathlib import Path

import pytest

from support.files import split_filterbank
from support.programs import error_of, iqrm


@pytest.fixture(autouse=True)
def simulated(in_scratch_directory):
    iqrm("simulate", "a.fil", "--samples", 9001, "--channels", 500)


@pytest.mark.parametrize("command", [
    "mask --format jsonl --keep-pulses", "clean -o -",
    "clean -o - --filter zero-dm --replace noise",
    "clean -o - --method robust --filter auto"])
def test_any_number_of_threads_gives_the_same_bytes(command):
    alone = iqrm(*command.split(), "a.fil", "--threads", 1).stdout
    for threads in 2, 7:
        assert iqrm(*command.split(), "a.fil", "--threads", threads).stdout == alone
    piped = Path("a.fil").read_bytes()
    assert iqrm(*command.split(), "-", "--threads", 3, input=piped).stdout == alone


@pytest.mark.parametrize("shift", [-16, -15, -8, -1, 0, 250])
def test_a_second_header_is_found_where_two_threads_meet(shift):
    head, body = split_filterbank("a.fil")
    Path("a.fil").write_bytes(head + body[:2048 * 500 + shift] + head + body)
    assert "second header" in error_of("clean", "a.fil", "-o", "out", "--threads", 2)


@pytest.mark.parametrize("confine", [
    lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}),
    pytest.param(lambda: resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20)),
                 marks=pytest.mark.memory)])
def test_the_default_follows_affinity_and_the_limit_on_memory(confine):
    assert b"--threads N=1 " in iqrm("clean", "--help", preexec_fn=confine).stdout
