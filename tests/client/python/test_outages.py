"""The client while replicas, names and processes come and go."""

import itertools
import json
import math
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np
import pytest

import iqrm_client
from iqrm_client import Beam, Client, MaskError, Request, Tls, transport
from iqrm_client import mask_service_pb2 as pb
from support.certificates import Authority, replace
from support.files import masks_of, noise, split_filterbank, write_filterbank
from support.name_server import NameServer
from support.programs import LONG, Server, wait_for
from support.proxies import nginx, relay
from support.python import robust_blocks, spiky, verdict, where
from support.rings import in_background

SPIKE = Request(spectrum=spiky(4))
PLAIN_FORK = """
import grpc, os, signal, sys
channel = grpc.insecure_channel(sys.argv[1], [("grpc.enable_http_proxy", 0)])
grpc.channel_ready_future(channel).result(30)
signal.alarm(5)
os.fork()
os._exit(0)
"""
IDLE = """
import sys, iqrm_client
clients = [iqrm_client.Client(target, deadline=60, fallback=True) for target in sys.argv[1:]]
for client in clients:
    client.mask_spectrum([1, 2, 3])
sys.stdin.read()
print([client.result(iqrm_client.Request(spectrum=[1, 2, 3])).fallback for client in clients])
"""


def kill(server):
    server.process.kill()
    server.process.wait()


@pytest.fixture(scope="module", autouse=True)
def idle(shared_server):
    """Clients that wait while the other tests run: two connected, and one with no addresses."""
    with Server("--max-connection-age", 4) as brief, NameServer() as names, subprocess.Popen(
            [sys.executable, "-c", IDLE, shared_server.target, brief.target,
             names.target(brief.target)], text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        yield process, time.monotonic()


@pytest.mark.parametrize("source", ["parkes_8bit_1.fil", "generated"])
def test_a_file_gets_its_masks_alone_through_a_server_and_with_it_killed(source, server, request):
    if source == "generated":
        data = noise(4096, 832)
        path, cases = write_filterbank("a.fil", data), {"std": masks_of(data[:, 0], 2048)}
    else:
        path = request.getfixturevalue("real") / source
        lines = map(json.loads, path.with_name("expected.jsonl").read_text().splitlines())
        cases = {line["statistic"]: line["masked"] for line in lines if line["file"] == source}
        assert len(cases) == 4
    blocks = np.frombuffer(split_filterbank(path)[1], np.uint8).reshape(-1, 2048, 832)

    def masks(masker):
        return {name: [where(masker.mask_block(block, statistics=name)) for block in blocks]
                for name in cases}

    assert masks(iqrm_client) == cases
    with Client(server.target, fallback=True, deadline=30) as client:
        assert masks(client) == cases
        assert server.blocks() == 2 * len(cases) and client.last_failure is None
        kill(server)
        assert masks(client) == cases
        assert client.last_failure.code == grpc.StatusCode.UNAVAILABLE


@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_the_fallback_has_the_policy_and_the_memory_and_is_reported(send):
    Path("policy.yaml").write_text("method: robust\nthreshold: 4\nignore_mhz: [1403-1405]")
    requests = [Request(block=block, beam="a", band=(1400, 1)) for block in robust_blocks()]
    with Server("--policy", "policy.yaml") as server:
        with Client(server.target, deadline=30) as client:
            expected = list(map(verdict, client.stream(requests)))
        assert expected[1][2] and expected[1][0][4] and expected[3][1]
        client = Client(server.target, deadline=30, fallback=True, send=send)
        is_killed = threading.Event()
        results = client.stream(request for i, request in enumerate(requests)
                                if i == 0 or is_killed.wait(60))
        first = next(results)
        kill(server)
        is_killed.set()
    results = [first, *results]
    assert list(map(verdict, results)) == expected
    assert [result.fallback for result in results] == [False] + [True] * 4
    with pytest.raises(MaskError, match="INVALID_ARGUMENT"):
        client.mask_spectrum(spiky(4), radius=0)

    with Server(listen=server.target) as server, client:
        calls = []
        wait_for(lambda: calls.append(client.result(SPIKE)) or not calls[-1].fallback)
        client.mask(SPIKE)
        reported = server.metrics().by("beam", "iqrm_fallback_blocks_total")
    assert (reported["a"], reported.get("default", 0)) == (4, len(calls) - 1)


def test_a_block_follows_a_policy_that_has_just_changed():
    Path("policy.yaml").write_text("version: 1")
    bursting = robust_blocks()[1]
    with Server("--policy", "policy.yaml") as server, Client(server.target, deadline=30) as client:
        assert client.result(Request(block=bursting)).masked_samples == []
        replace("policy.yaml", "method: robust")
        with Client(server.target, deadline=30) as other:
            wait_for(lambda: other.result(SPIKE).is_robust, step=0.1)
        assert client.result(Request(block=bursting)).masked_samples == [(40, 42)]


@pytest.mark.parametrize("old, new", itertools.permutations(
    ["method: iqrm", "method: robust", "keep_pulses: true"], 2))
def test_a_block_that_was_given_back_is_masked_wholly_under_one_policy(old, new):
    request = Request(block=robust_blocks()[1])  # Only the robust method finds its burst.

    def learn(policy):
        replace("policy.yaml", policy)
        reloads = server.log.count("reloaded policy")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: server.log.count("reloaded policy") > reloads)
        with Client(server.target, deadline=30) as fresh:
            return verdict(fresh.result(request))

    Path("policy.yaml").write_text("version: 1")
    with Server("--policy", "policy.yaml") as server, Client(server.target, deadline=30) as client:
        expected = [learn(old)]
        client.wait_until_connected()
        expected.append(learn(new))
        assert verdict(client.mask_many(iter([request]))[0]) in expected


def test_a_deadline_without_end_does_not_stop_the_clock(server):
    with Client(server.target, deadline=math.inf, fallback=True) as client:
        assert not client.result(Request(block=robust_blocks()[0])).fallback
        kill(server)
        assert in_background(lambda: client.result(SPIKE, deadline=1)).result(20).fallback


def test_a_stream_that_cannot_start_its_thread_is_an_outage(server, monkeypatch):
    def fail(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(transport, "Stream", fail)
    with Client(server.target, deadline=1, fallback=True) as client:
        assert client.result(SPIKE).fallback and "thread" in client.last_failure.message


def test_it_finishes_the_result_of_a_server_that_skips_the_bursts(shared_server):
    onward = grpc.insecure_channel(shared_server.target, [("grpc.enable_http_proxy", 0)])
    service, decode = "iqrm.v1.MaskService", pb.StreamMasksResponse.FromString

    def as_released(messages, context):
        for message in map(pb.StreamMasksRequest.FromString, messages):
            message.request.ClearField("bursts")
            message.policy_only = False
            answer = onward.unary_unary(f"/{service}/StreamMasks", None, decode)(
                message.SerializeToString())
            answer.revision = 0
            yield answer.SerializeToString()

    old = grpc.server(ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler(
        service, {"StreamMasks": grpc.stream_stream_rpc_method_handler(as_released)})])
    target = f"127.0.0.1:{old.add_insecure_port('127.0.0.1:0')}"
    old.start()
    alone = Beam(method="robust")
    with onward, Client(target, deadline=30) as client:
        for result, block in zip(client.stream(Request(block=block, method="robust")
                                               for block in robust_blocks()), robust_blocks()):
            assert verdict(result) == verdict(alone.result(block=block)) and not result.fallback
    old.stop(0).wait()


@pytest.mark.parametrize("fallback", [False, True])
def test_a_stream_outlives_those_that_a_proxy_ends(shared_server, fallback):
    requests = [Request(spectrum=np.roll(np.resize(spiky(4), 1024), i)) for i in range(1000)]
    with nginx(shared_server.target) as target:
        with Client(target, deadline=30, fallback=fallback) as client:
            results = list(client.stream(requests))
    assert not any(result.fallback for result in results)
    assert [where(r.mask) for r in results] == [where(iqrm_client.result(r).mask) for r in requests]


def test_a_streams_request_has_its_deadline_from_its_turn(shared_server):
    def slowly(answers, context):
        return (time.sleep(1) or answer for answer in answers)

    with relay(shared_server.target, slowly) as target, Client(target, deadline=1.9) as client:
        results = client.stream([Request(spectrum=spiky(4), method="robust")] * 2)
        assert [where(result.mask) for result in results] == [[4]] * 2


def test_a_stream_with_a_fallback_sends_ahead(server):
    with Client(server.target, deadline=30, fallback=True) as client:
        results = client.stream([SPIKE] * 20)
        next(results)
        wait_for(lambda: server.blocks() == 20)


def test_a_silent_service_costs_one_deadline(server):
    with Client(server.target, deadline=0.5, fallback=True) as client:
        assert not client.result(SPIKE, deadline=30).fallback
        server.halt()
        assert client.result(SPIKE).fallback
        started = time.monotonic()
        assert client.result(SPIKE, deadline=60).fallback and time.monotonic() - started < 2
        server.process.send_signal(signal.SIGCONT)
        wait_for(lambda: not client.result(SPIKE).fallback)


def test_a_frozen_replica_is_passed_by_and_then_dropped():
    with Server() as a, Server() as b, Client(f"{a.target},{b.target}", deadline=50) as client:
        wait_for(lambda: client.mask(SPIKE).any() and a.blocks() and b.blocks())
        a.halt()
        started = time.monotonic()
        try:
            assert [where(client.mask(SPIKE, deadline=1.5)) for _ in range(3)] == [[4]] * 3
            # These would wait a third of their deadline, but for the pings.
            assert [where(client.mask(SPIKE)) for _ in range(10)] == [[4]] * 10
            assert time.monotonic() - started < 10
        finally:
            kill(a)


def test_it_is_served_soon_after_the_name_has_addresses_again(server):
    with NameServer("127.0.0.1") as names:
        target = names.target(server.target)
        with Client(target, fallback=True) as client, Client(target) as strict:
            assert not client.result(SPIKE).fallback and not strict.result(SPIKE).fallback
            names.addresses = ()
            kill(server)
            assert client.result(SPIKE).fallback
            # gRPC's own back-off has passed 5 s by the end of this.
            time.sleep(130 if LONG else 8)
            before = names.lookups
            time.sleep(3)
            assert names.lookups - before >= 4
            with Server(listen=server.target):
                names.addresses = ("127.0.0.1",)
                wait_for(lambda: not client.result(SPIKE).fallback, seconds=5)
                time.sleep(1)
                assert where(strict.mask(SPIKE)) == [4]


def test_a_mistake_with_tls_is_named(shared_server):
    Authority("ca").issue("server")
    Authority("other")
    with Server("--tls-cert", "server.crt", "--tls-key", "server.key") as server:
        with Client(server.target) as client, pytest.raises(MaskError, match="requires TLS"):
            client.mask(SPIKE)
        for target, tls in [(server.target, Tls("other.crt")),
                            (server.target, Tls("ca.crt", server_name="another")),
                            (shared_server.target, Tls("ca.crt"))]:
            with Client(target, tls=tls, fallback=True) as client:
                with pytest.raises(MaskError, match="UNAUTHENTICATED"):
                    client.mask(SPIKE)


@pytest.mark.parametrize("state", ["idle", "streaming"])
def test_clients_under_multiprocessing(server, state):
    if state == "streaming":
        plain = subprocess.run([sys.executable, "-c", PLAIN_FORK, server.target])
        if plain.returncode == -signal.SIGALRM:
            pytest.skip("this grpcio hangs in any fork beside an open channel")
    script = Path(__file__).with_name("forking.py")
    done = subprocess.run([sys.executable, script, server.target, state],
                          capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "done\n"), done.stderr
    assert server.metrics().total("iqrm_blocks_total", beam="told") == 30 * (state == "idle")


def test_it_prints_nothing_while_idle(idle):
    process, started = idle
    time.sleep(max(0, started + (130 if LONG else 15) - time.monotonic()))
    assert (process.communicate(timeout=60)[0], process.returncode) == ("[False, False, True]\n", 0)
