"""A host that runs short of descriptors, stops reading the log, or has only IPv6."""

import contextlib
import fcntl
import gzip
import re
import resource
import signal
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

from support.programs import BIN, Metrics, Server, http_get, wait_for
from support.rpc import OpenStream, Stub, masked, on_stream, pb, spiky

FREE = "127.0.0.1:0"
FILES = resource.RLIMIT_NOFILE


@contextlib.contextmanager
def idle_connections(target, count):
    address = urllib.parse.urlsplit(target if "//" in target else "//" + target)
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(socket.create_connection((address.hostname, address.port), 20))
               for _ in range(count)]


def masks_for_a_new_client(server):
    return masked(Stub(server.target).compute(spiky([3]), timeout=20, wait_for_ready=True)) == [3]


def test_the_soft_limit_on_descriptors_is_raised():
    with Server(preexec_fn=lambda: resource.setrlimit(FILES, (64, 900))) as server:
        assert server.metrics().total("process_max_fds") == 900
        with idle_connections(server.target, 200):
            assert masks_for_a_new_client(server)


def test_too_many_connections_leave_room_for_files_probes_and_scrapes():
    Path("policy.yaml").write_text("threshold: 4")
    with Server("--health-listen", FREE, "--policy", "policy.yaml",
                preexec_fn=lambda: resource.setrlimit(FILES, (128, 128))) as server:
        with OpenStream(Stub(server.target)) as stream:
            assert stream.is_answered()
            with idle_connections(server.target, 300):
                wait_for(lambda: server.metrics().total("iqrm_refused_connections_total") > 170)
                Path("policy.yaml").write_text("threshold: 5")
                wait_for(lambda: "reloaded policy" in server.log)
                wait_for(lambda: "near the limit on open files" in server.log)
                refused = server.metrics().total("iqrm_refused_connections_total")
                time.sleep(1.5)  # It tries its own port meanwhile.
                assert server.metrics().total("iqrm_refused_connections_total") == refused
                assert Stub(server.health_target).is_serving("liveness")
                assert stream.is_answered()
        assert masks_for_a_new_client(server)


def test_the_probes_tell_when_the_port_takes_no_connection_and_it_recovers():
    with Server("--health-listen", FREE) as server:
        probes = Stub(server.health_target)
        assert probes.is_serving("liveness")
        limits = resource.prlimit(server.process.pid, FILES)
        resource.prlimit(server.process.pid, FILES, (3, limits[1]))
        with idle_connections(server.target, 3):
            wait_for(lambda: not probes.is_serving("liveness"), step=0.1)
            assert not probes.is_serving()
            wait_for(lambda: "does not answer" in server.log)
        resource.prlimit(server.process.pid, FILES, limits)
        wait_for(lambda: probes.is_serving("liveness") and probes.is_serving(), step=0.1)
        assert masks_for_a_new_client(server)


@pytest.mark.parametrize("reader", ["stalls", "leaves"])
def test_masking_and_stopping_do_not_wait_for_the_reader_of_the_log(reader):
    Path("policy.yaml").write_text("threshold: 4")
    with subprocess.Popen([BIN / "iqrmd", "--listen", FREE, "--metrics-listen", FREE,
                           "--policy", "policy.yaml"], stderr=subprocess.PIPE) as process:
        try:
            fcntl.fcntl(process.stderr, fcntl.F_SETPIPE_SZ, 4096)
            found = (re.search(r" listen=(\S+) metrics=(\S+) ", line.decode())
                     for line in process.stderr)
            target, url = next(filter(None, found)).groups()
            if reader == "leaves":
                process.stderr.close()
            stub = Stub(target)
            for _ in range(1000):  # A reload is logged, and so is a bad request.
                process.send_signal(signal.SIGHUP)
                bad, good = stub.stream(map(on_stream, [pb.ComputeMaskRequest(), spiky([3])]))
                assert bad.error.code and masked(good.result) == [3]
            assert Metrics(http_get(url)).total("iqrm_dropped_log_lines_total") > 100
            process.terminate()
            assert process.wait(20) == 0
        finally:
            process.kill()


def test_idle_connections_hold_up_no_scrape(server):
    with idle_connections(server.metrics_url, 100) as connections:
        for connection in connections[::2]:
            connection.sendall(b"GET /metrics HTTP/1.1\r\n")
        assert server.metrics().total("iqrm_workers")
        # The scrape came before any of them was thrown out, and then they are.
        with pytest.raises(BlockingIOError):
            connections[0].setblocking(False)
            connections[0].recv(1)
        assert connections[1].recv(1) == b""


def test_more_idle_connections_than_the_metrics_port_keeps_do_no_harm(server):
    with idle_connections(server.metrics_url, 700):
        assert wait_for(lambda: 200 < server.metrics().total("process_open_fds") < 300)
    wait_for(lambda: server.metrics().total("process_open_fds") < 50)


def test_a_scrape_is_packed_if_it_asks(server):
    request = urllib.request.Request(server.metrics_url, headers={"Accept-Encoding": "gzip"})
    assert Metrics(gzip.decompress(http_get(request, decode=False)).decode()).total("iqrm_workers")


def has_ipv6():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True


@pytest.mark.skipif(not has_ipv6(), reason="the loopback interface has no IPv6")
def test_every_port_serves_on_ipv6():
    with Server("--health-listen", "[::1]:0", listen="[::1]:0", metrics="[::1]:0") as server:
        assert masks_for_a_new_client(server)
        assert "[::1]" in server.metrics_url and server.blocks() == 1
        time.sleep(4.5)  # Long enough for it to find that its own port does not answer.
        assert Stub(server.health_target).is_serving("liveness")
