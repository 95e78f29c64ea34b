"""One table of faults, in which the C++ client and the Python one must act alike."""

import itertools
import os
import signal
import threading
import time
from pathlib import Path

import grpc
import pytest

from support.certificates import Authority, replace
from support.nodes import CNode, PythonNode
from support.programs import Server, memory_of, wait_for
from support.proxies import nginx, relay

POLICY = "ignore_mhz: [1402]"
SERVED, ALONE = {"service": 12}, {"node": 12}


@pytest.fixture(params=[CNode, PythonNode])
def node(request):
    return lambda target, **options: request.param(
        target, **{"fallback": True, "deadline": 30, "ignored": [2], **options})


@pytest.fixture
def start():
    Path("policy.yaml").write_text(POLICY)
    servers = []

    def start_server(*flags, **options):
        servers.append(Server("--policy", "policy.yaml", *flags, **options))
        return servers[-1]

    yield start_server
    for server in servers:
        server.process.kill()
        server.process.wait()


def total(server, name, **labels):
    return server.metrics().total(name, **labels)


def test_a_nodes_beams_leave_together_on_a_stream_that_lasts(node, start):
    server = start()
    with node(server.target) as own:
        assert [own.mask() for _ in range(100)] == [SERVED] * 100
    method = {"grpc_method": "StreamMasks"}
    assert total(server, "iqrm_blocks_total") == 1200
    assert total(server, "grpc_server_started_total", **method) <= 2
    assert total(server, "grpc_server_msg_received_total", **method) < 300


def test_a_busy_node_is_shared_among_replicas(node, start):
    a, b = start(), start()
    with node(f"{a.target},{b.target}") as own:
        wait_for(lambda: own.mask() == SERVED and min(a.blocks(), b.blocks()) > 200, step=0)


@pytest.mark.parametrize("send, samples", [("statistic", 0), ("statistic", 64), ("raw", 64)])
def test_a_request_over_a_limit_fails_and_does_not_fall_back(node, start, send, samples):
    with node(start("--max-channels", 100).target, send=send) as own:
        assert own.mask(channels=128, samples=samples) == {"RESOURCE_EXHAUSTED": 12}
        assert own.mask(channels=64, samples=samples) == SERVED


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM])
def test_one_replica_of_two_fails(node, start, fault):
    a, b = start(), start()
    with node(f"{a.target},{b.target}", deadline=2.4) as own:
        assert own.mask() == SERVED
        (a if a.blocks() else b).halt(fault)
        assert [own.mask() for _ in range(5)] == [SERVED] * 5


@pytest.mark.parametrize("fault, code", [(signal.SIGKILL, "UNAVAILABLE"),
                                         (signal.SIGSTOP, "DEADLINE_EXCEEDED")])
@pytest.mark.parametrize("fallback", [True, False])
def test_an_outage_costs_one_deadline_for_all_beams(node, start, fault, code, fallback):
    server = start()
    with node(server.target, deadline=1, fallback=fallback) as own:
        wait_for(lambda: own.mask() == SERVED)
        server.halt(fault)
        started = time.monotonic()
        assert own.mask() == (ALONE if fallback else {code: 12})
        if fallback:
            assert [own.mask() for _ in range(10)] == [ALONE] * 10
            assert own.last_failure().startswith(code)
        assert time.monotonic() - started < 5  # One after another would take 12 s.
        server.process.kill()
        server.process.wait()
        server = start(listen=server.target)
        wait_for(lambda: own.mask() == SERVED)
        assert (total(server, "iqrm_fallback_blocks_total") >= 132) == fallback


@pytest.mark.parametrize("code, outcome", [
    ("RESOURCE_EXHAUSTED", "node"), ("INTERNAL", "node"), ("UNAVAILABLE", "node"),
    ("UNAUTHENTICATED", "UNAUTHENTICATED"), ("UNIMPLEMENTED", "UNIMPLEMENTED")])
def test_every_stream_is_ended(node, start, code, outcome):
    def refuse(answers, context):
        context.abort(grpc.StatusCode[code], "by the relay")

    with relay(start().target, refuse) as target, node(target, deadline=1.5, ignored=[]) as own:
        assert own.mask() == {outcome: 12}
        assert outcome != "node" or own.last_failure() == f"{code}: by the relay"


def test_streams_that_end_early_lose_nothing(node, start):
    def end_early(answers, context):
        return itertools.islice(answers, 4)

    with relay(start().target, end_early) as target, node(target) as own:
        assert [own.mask(3) for _ in range(20)] == [{"service": 3}] * 20


def test_one_late_answer_is_soon_forgiven(node, start):
    def delay(answers, context):
        for answer in answers:
            while is_slow:
                time.sleep(0.01)
            yield answer

    is_slow = False
    with relay(start().target, delay) as target, node(target, deadline=1) as own:
        wait_for(lambda: own.mask() == SERVED)
        is_slow = True
        assert own.mask() == ALONE
        is_slow = False
        time.sleep(0.7)
        assert own.mask() == SERVED


def test_a_node_reports_the_delay_that_the_server_cannot_see(node, start):
    server = start()
    with node(server.target) as own:
        assert own.mask() == SERVED
        server.halt()
        threading.Timer(1.2, server.process.send_signal, [signal.SIGCONT]).start()
        assert [own.mask(), own.mask(beams=1)] == [SERVED, {"service": 1}]
    assert total(server, "iqrm_node_delay_seconds_count") == 24
    assert 12 * 1.1 < total(server, "iqrm_node_delay_seconds_sum") < 12 * 30
    assert total(server, "iqrm_node_delay_seconds_bucket", le="1") <= 12
    queued = total(server, "iqrm_queue_seconds_sum")
    assert queued < total(server, "iqrm_node_delay_seconds_sum") / 4


def test_what_a_node_reports_never_takes_a_request_over_the_limit(node, start):
    server = start("--max-message-bytes", 4400)
    with node(server.target) as own:
        assert [own.mask(beams=300) for _ in range(3)] == [{"service": 300}] * 3
    assert total(server, "iqrm_node_delay_seconds_count") >= 600


def test_a_revoked_token_is_an_error_on_a_stream_that_is_open(node, start):
    replace("tokens", "old\nnew")
    server = start("--token-file", "tokens")
    with node(server.target, token="old") as own:
        assert own.mask() == SERVED
        replace("tokens", "new")
        wait_for(lambda: own.mask() == {"UNAUTHENTICATED": 12})
    assert "no longer hold" in server.log


def test_refused_credentials_are_errors(node, start):
    Authority("ca").issue("server")
    Authority("other")
    Path("tokens").write_text("secret")
    secure = start("--tls-cert", "server.crt", "--tls-key", "server.key", "--token-file", "tokens")
    for server, ca_file, token, outcome in [
            (secure, "ca.crt", "secret", "service"), (secure, "ca.crt", "guess", "UNAUTHENTICATED"),
            (secure, "other.crt", "secret", "UNAUTHENTICATED"),
            (start(), "ca.crt", None, "UNAUTHENTICATED")]:
        with node(server.target, ca_file=ca_file, token=token) as own:
            assert own.mask() == {outcome: 12}


def test_a_replica_that_is_down_does_not_hide_a_refusal(node, start):
    def refuse(answers, context):
        context.abort(grpc.StatusCode.UNAVAILABLE, next(faults, "Connection refused"))

    # gRPC names only the latest of its replicas' faults.
    faults = iter(["Ssl handshake failed: CERTIFICATE_VERIFY_FAILED"])
    with relay(start().target, refuse) as target, node(target, deadline=1.5, ignored=[]) as own:
        assert [own.mask(1), own.mask(1)] == [{"UNAUTHENTICATED": 1}] * 2
        wait_for(lambda: own.mask(1) == {"node": 1}, step=0.2)


@pytest.mark.parametrize("words", [
    "Ssl handshake failed (TSI_PROTOCOL_FAILURE): SSL_ERROR_SSL: CERTIFICATE_VERIFY_FAILED",
    "Ssl handshake failed (TSI_PROTOCOL_FAILURE): SSL_ERROR_SSL: WRONG_VERSION_NUMBER",
    "Custom verification check failed with error: Hostname Verification Check failed."],
    ids=["authority", "plaintext", "name"])
def test_the_words_of_a_later_grpc_are_known_as_refusals(node, start, words):
    def refuse(answers, context):
        context.abort(grpc.StatusCode.UNAVAILABLE, words)

    with relay(start().target, refuse) as target, node(target) as own:
        assert own.mask() == {"UNAUTHENTICATED": 12}


@pytest.mark.parametrize("beams, channels, rounds", [(12, 1024, 60), (64, 8192, 3)])
def test_a_proxy_that_ends_long_streams_costs_no_mask(node, start, beams, channels, rounds):
    with nginx(start().target) as target, node(target) as own:
        assert [own.mask(beams, channels) for _ in range(rounds)] == [{"service": beams}] * rounds
    # Only before its first answer does a client not know of the proxy.
    assert Path("nginx.log").read_text().count("too large") <= (beams * channels * 4 > 1 << 20)


def test_a_proxy_that_refuses_a_raw_block_is_named(node, start):
    with nginx(start().target) as target, node(target, send="raw") as own:
        assert own.mask(1, samples=64) == {"service": 1}
        assert own.mask(1, samples=1024) == {"node": 1}
        assert "client_max_body_size" in own.last_failure()


@pytest.mark.parametrize("samples", [0, 64])
def test_a_node_that_masks_by_itself_follows_the_policy_and_is_counted(node, start, samples):
    server = start()
    with node(server.target, compute="here") as own:
        own.wait_until_connected()
        assert [own.mask(samples=samples) for _ in range(5)] == [SERVED] * 5
        wait_for(lambda: server.blocks() == 60)
        replace("policy.yaml", "ignore_mhz: [1403]")
        # The answer to a report brings the news.
        wait_for(lambda: own.masked_channels() == [3, 10], step=0.1)
    assert total(server, "iqrm_fallback_blocks_total") == 0


def test_a_short_deadline_does_not_keep_such_a_node_from_the_policy(node, start):
    server = start()
    with node(server.target, compute="here", deadline=0.005) as own:
        wait_for(lambda: own.masked_channels() == [2, 10], step=0.1)
        replace("policy.yaml", "ignore_mhz: [1403]")
        wait_for(lambda: own.masked_channels() == [3, 10], 10, step=0.1)
    assert server.blocks()


def test_reports_to_a_server_that_stalls_are_counted_once(node, start):
    server = start()
    with node(server.target, compute="here", deadline=4.5) as own:
        own.wait_until_connected()
        server.halt()
        own.mask()
        time.sleep(2)
        server.process.send_signal(signal.SIGCONT)
    time.sleep(0.3)
    assert server.blocks() == 12


def test_a_node_that_has_no_policy_yet_says_so_and_does_not_wait(node, start):
    server = start()
    server.halt()
    with node(server.target, compute="here", deadline=20, ignored=[]) as own:
        started = time.monotonic()
        assert own.mask() == ALONE and time.monotonic() - started < 10
        server.process.send_signal(signal.SIGCONT)
    assert server.blocks() == 12


@pytest.mark.memory
@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("deadline", [0.5, 60])
def test_an_outage_neither_holds_such_a_node_up_nor_fills_it(node, start, fault, deadline):
    class Own:
        pid = os.getpid()

    server, resident, rounds = start(), [], 0
    with node(server.target, compute="here", deadline=deadline) as own:
        wait_for(lambda: own.wait_until_connected() or True)
        server.halt(fault)
        for _ in range(4):
            assert [own.mask(12, 8192) for _ in range(100)] == [SERVED] * 100
            rounds += 100
            resident.append(memory_of(Own, "VmRSS") / 1e6)
        # Unbounded, each hundred rounds would add 40 MB.
        assert resident[-1] < resident[1] + 15
        server.process.kill()
        server.process.wait()
        server = start(listen=server.target)
        while not server.blocks():
            own.mask()
            rounds += 1
            time.sleep(0.1)
        own.wait_until_connected()

        def is_all_counted():
            nonlocal rounds
            own.mask()
            rounds += 1
            time.sleep(0.2)
            return server.blocks() + total(server, "iqrm_fallback_blocks_total") == 12 * rounds

        wait_for(is_all_counted)
