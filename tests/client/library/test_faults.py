"""768 beams on three replicas, while the replicas fail."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support.files import noise, write_filterbank
from support.name_server import NameServer
from support.programs import BIN, BUILD, LONG, Load, Server, masks, memory_of, wait_for

DEADLINE = 1.5
ROUNDS = 5 if LONG else 1
# Under a sanitizer, two cores cannot keep up with 768 beams of samples, even without a fault.
BEAMS_OF_SAMPLES = 96 if "-fsanitize" in (BUILD / "CMakeCache.txt").read_text() else 768


@pytest.fixture
def replicas():
    # A fallback that forgot the policy would give other masks.
    Path("policy.yaml").write_text("threshold: 4\nignore_mhz: [925-960]\n")
    servers = [Server("--policy", "policy.yaml") for _ in range(3)]
    yield servers
    for server in servers:
        server.process.kill()
        server.process.wait()


def play(replicas, seconds, *options):
    beams = BEAMS_OF_SAMPLES if "--block-samples" in options else 768
    load = Load(",".join(server.target for server in replicas), "--beams", beams,
                "--connections", 66 if LONG else 8, "--deadline", DEADLINE,
                "--duration", seconds, "--burst", *options)
    for server in replicas:
        server.wait_for_blocks(100)
    return load


def restart(replicas, i):
    replicas[i].process.wait(30)
    replicas[i] = Server("--policy", "policy.yaml", listen=replicas[i].target)
    replicas[i].wait_for_blocks(20)


def expect_one_right_mask_each(report):
    print(report)
    assert report["answered"] == report["sent"] > 0
    assert (report["wrong"], report["distinct_options"]) == (0, 1)
    # The rest is for computing here, on a machine that is busy with the test.
    assert report["latency_ms"]["max"] < 1e3 * (DEADLINE + 0.5)


@pytest.mark.parametrize("options", [[], ["--send", "raw", "--block-samples", 64]])
def test_a_rolling_restart_needs_no_fallback(replicas, options):
    load = play(replicas, 600, *options)
    for i in [0, 1, 2] * ROUNDS:
        replicas[i].process.terminate()
        restart(replicas, i)
        time.sleep(1.2)  # Every client tries it again within a second.
    report = load.stop()
    expect_one_right_mask_each(report)
    assert report["fallbacks"] == 0


def test_one_replica_killed_or_frozen_needs_no_fallback(replicas):
    load = play(replicas, 600)
    for _ in range(ROUNDS):
        replicas[0].process.kill()
        restart(replicas, 0)
        time.sleep(1.2)
        replicas[1].halt()
        time.sleep(7 if LONG else 3)
        replicas[1].process.send_signal(signal.SIGCONT)
        replicas[1].wait_for_blocks(200)
    report = load.stop()
    expect_one_right_mask_each(report)
    assert report["retries"] > 0 and report["fallbacks"] == 0


def test_the_robust_methods_memory_outlives_every_replica(replicas):
    load = play(replicas, 600, "--method", "robust", "--channels", 256, "--block-samples", 256)
    time.sleep(1.2)  # Until every beam has a memory.
    replicas[0].process.kill()
    replicas[1].wait_for_blocks(400)
    for server in replicas:
        server.process.kill()
    time.sleep(DEADLINE)
    restart(replicas, 2)
    replicas[2].wait_for_blocks(800)
    report = load.stop()
    expect_one_right_mask_each(report)
    assert report["fallbacks"] > 0


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_with_every_replica_down_the_client_masks_until_they_return(replicas, fault):
    load = play(replicas, 600)
    for _ in range(ROUNDS):
        for server in replicas:
            server.halt(fault)
        time.sleep(4 * DEADLINE)
        for i, server in enumerate(replicas):
            if fault == signal.SIGKILL:
                restart(replicas, i)
            else:
                server.process.send_signal(signal.SIGCONT)
        for server in replicas:
            server.wait_for_blocks(400)
    report = load.stop()
    expect_one_right_mask_each(report)
    assert report["fallbacks"] > 3 * DEADLINE * 768 * ROUNDS
    # Most blocks came during the outage, and did not wait for it.
    assert report["latency_ms"]["p50"] < 1e3 * DEADLINE / 3


def test_bursts_pass_a_frozen_replica_by(replicas):
    frozen, healthy = replicas[:2]
    load = Load(f"{frozen.target},{healthy.target}", "--beams", 200, "--burst", "--no-fallback",
                "--deadline", DEADLINE, "--duration", 600)
    frozen.wait_for_blocks(1)
    frozen.halt()
    healthy.wait_for_blocks(800)
    expect_one_right_mask_each(load.stop())


def test_a_replica_that_is_not_ready_is_skipped():
    with Server("--drain-delay", 3) as leaving, Server() as staying:
        load = Load(f"{leaving.target},{staying.target}", "--period", 0.02, "--duration", 600)
        leaving.wait_for_blocks(50)
        leaving.process.terminate()
        staying.wait_for_blocks(200)
        before = leaving.blocks()
        staying.wait_for_blocks(200)
        assert leaving.blocks() == before
        assert load.stop()["fallbacks"] == 0


def test_a_new_replica_is_found_through_dns():
    with NameServer("127.0.0.1") as names, Server("--max-connection-age", 1) as old:
        load = Load(names.target(old.target), "--period", 0.02, "--duration", 600)
        old.wait_for_blocks(50)
        with Server(listen=old.target.replace("127.0.0.1", "127.0.0.2")) as new:
            names.addresses = ("127.0.0.1", "127.0.0.2")
            new.wait_for_blocks(50)
            assert load.stop()["fallbacks"] == 0


def test_a_name_without_addresses_is_still_looked_up_and_fallbacks_are_reported():
    with NameServer("127.0.0.1") as names:
        with Server() as old:
            load = Load(names.target(old.target), "--beams", 3, "--period", 0.1, "--duration", 600)
            old.wait_for_blocks(9)
            names.addresses = ()
        # Left to itself, gRPC would by now wait over 6 s between look-ups.
        time.sleep(150 if LONG else 10)
        with Server(listen=old.target.replace("127.0.0.1", "127.0.0.2")) as new:
            seen = names.lookups
            wait_for(lambda: names.lookups > seen)
            names.addresses = ("127.0.0.2",)
            wait_for(new.blocks, seconds=5)
            new.wait_for_blocks(9)
            report = load.stop()
            reported = new.metrics().by("beam", "iqrm_fallback_blocks_total")
    expect_one_right_mask_each(report)
    assert len(reported) == 3 and min(reported.values()) > 50
    assert sum(reported.values()) == report["fallbacks"]


@pytest.mark.parametrize("options, status, message", [
    ([], 0, "falling back"), (["--send", "raw"], 0, "falling back"),
    (["--no-fallback"], 1, "UNAVAILABLE")])
def test_the_command_line_warns_when_its_server_goes(options, status, message):
    data = Path(write_filterbank("a.fil", noise(4000))).read_bytes()
    Path("policy.yaml").write_text("ignore_mhz: [1460-1470]")
    command = [BIN / "iqrm", "mask", "-", "-s", "500", "--deadline", "1", "--format", "jsonl"]
    with Server("--policy", "policy.yaml") as server:
        expected = masks("a.fil", "-s", 500, "--server", server.target)
        process = subprocess.Popen(command + ["--server", server.target, *options],
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.PIPE)
        process.stdin.write(data[:100_000])
        process.stdin.flush()
        wait_for(lambda: server.blocks() == 8 + 4)
    output, errors = process.communicate(data[100_000:], timeout=60)
    assert process.returncode == status
    assert errors.decode().count(message) == 1
    lines = output.splitlines()
    assert [json.loads(line)["masked"] for line in lines] == expected[:4 if status else 8]


@pytest.mark.memory
def test_a_soak_keeps_memory_flat_and_loses_no_answer(replicas):
    seconds = 1200 if LONG else 8
    load = play(replicas, seconds)
    processes = [server.process for server in replicas] + [load.process]
    resident = []
    for _ in range(20):
        resident.append([memory_of(process, "VmRSS") / 1e6 for process in processes])
        time.sleep((seconds - 4) / 20)
    report = load.report()
    print("resident MB of the replicas and the client:", np.round(resident[1::2], 1).T)
    expect_one_right_mask_each(report)
    assert (report["answered"], report["fallbacks"]) == (768 * seconds, 0)
    assert (np.max(resident[10:], axis=0) < np.max(resident[:10], axis=0) + 5).all()
