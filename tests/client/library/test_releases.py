"""Programs and servers of an earlier release, beside today's."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

from support.bright_pulse import FLAGS, pulse_file
from support.files import noise, write_filterbank
from support.programs import Server, blocks, run
from support.rpc import Stub, pb, serialize


def test_a_node_written_against_the_released_headers_runs(server):
    def routes(mask, series):
        return [f"here: {mask}", f"mask: {mask}", f"async: {mask}", f"series: {series}",
                f"then: {mask}"]

    assert run("released_node", server.target).stdout.decode().splitlines() == [
        *routes("3 70", 0), *routes("3 70 [900,900]", 4), "answered: 6 of 6", "cleaned: 9 OK"]


@contextlib.contextmanager
def earlier_server(revision, policy):
    """A real server, behind a relay that knows nothing of later revisions."""
    def relay(requests, context):
        def older(message):
            if message.request.HasField("options"):
                message.request.options.ClearField("keep_pulses")
            if message.request.HasField("bursts"):
                message.request.bursts.ClearField("pulses")
            if revision > 0:
                return message
            message.request.ClearField("bursts")
            return pb.StreamMasksRequest(request=message.request,
                                         block_continues=message.block_continues)

        for answer in stub.open_stream(map(older, requests)):
            if answer.HasField("result"):
                answer.result.ClearField("kept_pulses")
                answer.result.applied.ClearField("keep_pulses")
            if revision == 0 and answer.result.lost_samples:
                answer.result.Clear()
            answer.revision = revision
            yield answer

    Path("policy.yaml").write_text(policy)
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
def test_a_server_that_skips_new_fields_changes_no_result(send, chosen):
    samples = noise(4000)
    samples[[300, 2500]] += 20
    samples[3100:3200] = 0
    write_filterbank("a.fil", samples)
    expected = blocks("a.fil", "-s", 1000, "--ignore-mhz", "1470-1472",
                      *(chosen or ["--method", "robust"]))
    assert chosen or [300, 300] in expected[0]["masked_samples"]
    with earlier_server(0, "method: robust\nignore_mhz: [1470-1472]\n") as target:
        assert blocks("a.fil", "-s", 1000, *chosen, "--server", target, "--send", send,
                      "--no-fallback") == expected


@pytest.mark.parametrize("revision", [0, 1])
@pytest.mark.parametrize("send", ["statistic", "raw"])
@pytest.mark.parametrize("chosen", ["--keep-pulses", "--method=robust"])
def test_a_server_that_knows_no_pulses_loses_none(revision, send, chosen):
    expected = blocks(pulse_file(), *FLAGS, chosen)
    assert expected[2]["kept_pulses"]
    with earlier_server(revision, "radius: 12") as target:
        assert blocks("pulse.fil", *FLAGS, chosen, "--server", target, "--send", send,
                      "--no-fallback") == expected
