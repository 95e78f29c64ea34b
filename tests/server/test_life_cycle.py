import os
import queue
import signal
import urllib.parse
from pathlib import Path

import grpc
import pytest

from support.programs import Server, run, wait_for
from support.rpc import Code, Stub, health, masked, on_stream, pb, spiky

FREE = "127.0.0.1:0"


def test_help_and_version():
    assert b"--metrics-listen" in run("iqrmd", "--help").stdout
    assert run("iqrmd", "--version").stdout.startswith(b"iqrmd 0.")


@pytest.mark.parametrize("flag, value", [
    ("--workers", "-1"), ("--listen", "nowhere"), ("--listen", "127.0.0.1:70000"),
    ("--drain-timeout", "nan"), ("--log-level", "loud"), ("--unknown", "1")])
def test_a_wrong_call_names_its_flag(flag, value):
    assert flag in run("iqrmd", flag, value, status=2).stderr


def test_a_taken_port_is_a_clear_failure(shared_server):
    metrics = urllib.parse.urlsplit(shared_server.metrics_url).netloc
    for taken, flags in [(shared_server.target, ["--metrics-listen", FREE, "--listen"]),
                         (metrics, ["--listen", FREE, "--metrics-listen"])]:
        error = run("iqrmd", *flags, taken, status=1).stderr
        assert f"{flags[-1]}: cannot listen on {taken}: Address already in use" in error


def test_a_flag_outranks_a_variable_and_a_variable_the_file():
    Path("iqrmd.toml").write_text("# Threads.\nworkers = 3\n")
    in_file = {**os.environ, "IQRMD_CONFIG": "iqrmd.toml"}
    in_both = {**in_file, "IQRMD_WORKERS": "4"}
    for flags, env, workers in [([], in_file, 3), ([], in_both, 4), (["--workers", 5], in_both, 5)]:
        with Server(*flags, env=env) as server:
            assert server.metrics().total("iqrm_workers") == workers


def test_wrong_options_are_refused_wherever_they_come_from():
    Path("iqrmd.toml").write_text("wokers = 3\n")
    for flags, variables, words in [
            (["--config", "iqrmd.toml"], {}, "wokers"), (["--config", "absent"], {}, "absent"),
            ([], {"IQRMD_MAX_QUEUE": "many"}, "--max-queue"), (["--tls-key", "k"], {}, "give both"),
            (["--tls-client-ca", "c"], {}, "needs --tls-cert"),
            (["--health-listen", "nowhere"], {}, "HOST:PORT"),
            (["--max-memory-bytes", 2**25], {}, "at least twice")]:
        assert words in run("iqrmd", "--check", *flags, status=2,
                            env={**os.environ, **variables}).stderr


def test_a_health_watch_is_told_of_a_stop_and_stays_open_through_the_delay():
    with Server("--drain-delay", 2) as server:
        stub = Stub(server.target)
        statuses = stub.watch()
        assert next(statuses).status == health.HealthCheckResponse.SERVING
        server.process.terminate()
        assert next(statuses).status == health.HealthCheckResponse.NOT_SERVING
        assert "draining" not in server.log
        list(statuses)
        assert "draining" in server.log


def test_workers_follow_the_usable_cpus():
    usable = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(usable)})  # Of this thread, from which the server inherits it.
    try:
        server = Server()
    finally:
        os.sched_setaffinity(0, usable)
    with server:
        assert server.metrics().total("iqrm_workers") == 1
    with Server("--workers", 3) as server:
        assert server.metrics().total("iqrm_workers") == 3


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_finishes_the_open_block_and_ends_the_stream(server, stop):
    outbox = queue.Queue()
    answers = Stub(server.target).open_stream(iter(outbox.get, None), timeout=30)
    outbox.put(on_stream(spiky([5])))
    assert masked(next(answers).result) == [5]
    block = {"channels": 8, "sample_type": pb.SAMPLE_TYPE_UINT8, "data": bytes(8)}
    outbox.put(on_stream(pb.ComputeMaskRequest(block=block), True))
    wait_for(lambda: server.metrics().total("grpc_server_msg_received_total") == 2)

    server.process.send_signal(stop)
    wait_for(lambda: "draining" in server.log)
    outbox.put(on_stream(pb.ComputeMaskRequest(block={"data": bytes([0, 0, 0, 9, 0, 0, 0, 0])})))
    assert masked(next(answers).result) == [3]
    with pytest.raises(grpc.RpcError) as caught:
        next(answers)
    outbox.put(None)
    assert caught.value.code() == Code.UNAVAILABLE
    assert server.process.wait(30) == 0
