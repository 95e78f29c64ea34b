import json
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from support.programs import Server, iqrm
from support.rpc import pb, serialize

SMALL = ["--channels", 64, "--block-samples", 128, "--duration", 0.5]


def load(target, *options, **expected):
    done = iqrm("load", "--server", target, "--format", "json", *SMALL, *options, **expected)
    return json.loads(done.stdout)


@pytest.mark.parametrize("options", [[], ["--burst"], ["--send", "raw"],
                                     ["--burst", "--compute", "here", "--method", "robust"]])
def test_the_schedule_sets_the_number_of_blocks(server, options):
    report = load(server.target, "--beams", 10, "--connections", 3, "--period", 0.125, *options)
    assert (report["sent"], report["answered"], report["wrong"]) == (40, 40, 0)
    assert list(server.metrics().by("beam", "iqrm_blocks_total").values()) == [4] * 10
    assert 0 < report["latency_ms"]["p50"] <= report["latency_ms"]["max"]


def test_flat_out_counts_what_the_server_counts(server):
    report = load(server.target, "--period", 0)
    assert report["answered"] == server.metrics().total("iqrm_blocks_total") > 12


def test_refusals_fail_the_run():
    with Server("--max-channels", 8) as server:
        assert load(server.target, status=1)["failures"] == {"RESOURCE_EXHAUSTED": 6}


def test_a_wrong_mask_fails_the_run():
    def mask_nothing(messages, context):
        for message in messages:
            yield pb.StreamMasksResponse(result={
                "beam": message.request.beam, "sequence": message.request.sequence,
                "mask": bytes(64), "applied": {"radius": 6, "threshold": 3}})

    liar = grpc.server(ThreadPoolExecutor(2), [grpc.method_handlers_generic_handler(
        "iqrm.v1.MaskService", {"StreamMasks": grpc.stream_stream_rpc_method_handler(
            mask_nothing, pb.StreamMasksRequest.FromString, serialize)})])
    port = liar.add_insecure_port("127.0.0.1:0")
    liar.start()
    try:
        assert load(f"127.0.0.1:{port}", status=1)["wrong"] == 6
    finally:
        liar.stop(0)
