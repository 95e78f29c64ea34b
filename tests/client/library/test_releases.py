"""Programs and servers of an earlier release, beside today's."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

from support.files import noise, write_filterbank
from support.programs import Server, blocks, run
from support.rpc import Stub, pb, serialize


def test_a_node_written_against_the_released_headers_runs(server):
    def routes(mask, series):
        return [f"here: {mask}", f"mask: {mask}", f"async: {mask}", f"series: {series}",
                f"then: {mask}"]

    assert run("released_node", server.target).stdout.decode().splitlines() == [
        *routes("3 70", 0), *routes("3 70 [900,900]", 4), "answered: 6 of 6", "cleaned: 9 OK"]


@pytest.fixture
def revision_0():
    """A real server with a policy, behind a relay that knows nothing of revision 1."""
    def relay(requests, context):
        def older(message):
            message.request.ClearField("bursts")
            return pb.StreamMasksRequest(request=message.request,
                                         block_continues=message.block_continues)

        for answer in stub.open_stream(map(older, requests)):
            if answer.result.lost_samples:
                answer.result.Clear()
            answer.ClearField("revision")
            yield answer

    Path("policy.yaml").write_text("method: robust\nignore_mhz: [1470-1472]\n")
    with Server("--policy", "policy.yaml") as server:
        stub = Stub(server.target)
        method = grpc.stream_stream_rpc_method_handler(relay, pb.StreamMasksRequest.FromString,
                                                       serialize)
        front = grpc.server(ThreadPoolExecutor(8), [grpc.method_handlers_generic_handler(
            "iqrm.v1.MaskService", {"StreamMasks": method})])
        port = front.add_insecure_port("127.0.0.1:0")
        front.start()
        yield f"127.0.0.1:{port}"
        front.stop(0).wait()


@pytest.mark.parametrize("send", ["statistic", "raw"])
@pytest.mark.parametrize("chosen", [[], ["--method", "iqrm"]])
def test_a_server_that_skips_new_fields_changes_no_result(revision_0, send, chosen):
    samples = noise(4000)
    samples[[300, 2500]] += 20
    samples[3100:3200] = 0
    write_filterbank("a.fil", samples)
    expected = blocks("a.fil", "-s", 1000, "--ignore-mhz", "1470-1472",
                      *(chosen or ["--method", "robust"]))
    assert chosen or [300, 300] in expected[0]["masked_samples"]
    assert blocks("a.fil", "-s", 1000, *chosen, "--server", revision_0, "--send", send,
                  "--no-fallback") == expected
