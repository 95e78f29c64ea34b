"""What a node tells the server beside its spectra, and what it may ask."""

from pathlib import Path

import numpy as np
import pytest

from support.programs import Server
from support.rpc import Code, Stub, on_stream, pb, spiky


def robust(**fields):
    return spiky([3], options={"method": pb.METHOD_ROBUST}, **{"samples": 512, **fields})


def test_a_series_and_a_verdict_are_both_masked_and_counted(server):
    series = np.random.default_rng(1).normal(size=512)
    series[100:102] += 30
    for request in robust(zero_dm=series), robust(bursts={"ends": [100, 101], "energy": 1800}):
        answer = Stub(server.target).compute(request)
        assert [(burst.first, burst.last) for burst in answer.masked_samples] == [(100, 101)]
    assert server.metrics().total("iqrm_masked_samples_total") == 4


@pytest.mark.parametrize("fields", [
    {"bursts": {"ends": ends}} for ends in ([5], [6, 5], [5, 512], [1, 2, 3, 4], [8, 9, 1, 2])] + [
    {"bursts": {"energy": energy}} for energy in (-1, np.nan, np.inf)] + [
    {"bursts": {}, "samples": 0}, {"bursts": {}, "zero_dm": np.zeros(512)}])
def test_a_malformed_verdict_is_refused_by_name(shared_server, fields):
    [answer] = Stub(shared_server.target).stream([on_stream(robust(**fields))])
    assert answer.error.code == Code.INVALID_ARGUMENT.value[0]
    assert answer.error.message.startswith("bursts")


def test_a_question_gets_the_policy_and_counts_as_no_block():
    Path("policy.yaml").write_text("threshold: 4\n")
    with Server("--policy", "policy.yaml") as server:
        answers = Stub(server.target).stream([pb.StreamMasksRequest(policy_only=True)] * 2)
        assert [(a.policy.rules[0].threshold, a.WhichOneof("outcome"), a.revision)
                for a in answers] == [(4, None, 2)] * 2
        assert server.blocks() == 0 and "refused" not in server.log


def test_fallbacks_count_only_beside_a_request_that_gets_a_mask(server):
    def report(request, *beams):
        return pb.StreamMasksRequest(
            request=request, fallbacks=[{"beam": beam, "blocks": 7} for beam in beams])

    good = spiky([3], beam="a")
    answers = Stub(server.target).stream([
        report(good, "a", 'gone "b"'), report({}, "a"), report(good, "x" * 129),
        report(good, *map(str, range(1025)))])
    assert [answer.error.message.partition(":")[0] for answer in answers] == [
        "", "spectra, block", "fallbacks.beam", "fallbacks"]
    metrics = server.metrics()
    assert metrics.by("beam", "iqrm_fallback_blocks_total") == {"a": 7, 'gone "b"': 7}
    assert list(metrics.by("beam", "iqrm_last_block_timestamp_seconds")) == ["a"]
