"""Several of a stream's messages as one."""

import grpc
import pytest

from support.programs import Server
from support.rpc import Code, Stub, masked, on_stream, pb, serialize, spiky


def batch(*messages):
    return pb.StreamMasksRequest(batch=map(serialize, messages))


def unpacked(answers):
    return [each for answer in answers
            for each in [*map(pb.StreamMasksResponse.FromString, answer.batch)] or [answer]]


def test_its_messages_count_as_if_they_came_alone():
    piece = pb.ComputeMaskRequest(block={"channels": 4, "sample_type": pb.SAMPLE_TYPE_UINT8,
                                         "data": bytes(range(64))})
    messages = [on_stream(spiky([3])), pb.StreamMasksRequest(policy_only=True), b"\xff",
                on_stream(spiky([4], 2000)), on_stream(piece, continues=True), on_stream(piece),
                on_stream(spiky([5]))]
    with Server("--max-message-bytes", 4000) as server:
        alone = Stub(server.target).stream(messages)
        together = Stub(server.target).stream([batch(*messages[:5]), batch(*messages[5:])])
        assert server.metrics().total("iqrm_memory_held_bytes") < 200_000
    assert unpacked(together) == alone and len(together) < len(alone)
    assert [answer.error.code for answer in alone] == [0, 0, 3, 8, 0, 0]
    assert masked(alone[-1].result) == [5] and not any(answer.batch for answer in alone)


def test_a_batch_within_one_or_after_a_request_fails_alone(shared_server):
    one = on_stream(spiky([3]))
    answers = unpacked(Stub(shared_server.target).stream(
        [batch(batch(one, one), one), serialize(one) + serialize(batch(one, one))]))
    assert [answer.error.code for answer in answers] == [3, 0, 3]
    assert "only field" in answers[2].error.message


@pytest.mark.parametrize("message, cause", [
    (batch(*[b""] * 65), "limit of 64"), (batch(bytes(1 << 20)), "1048576 bytes"),
    (serialize(batch(b"abc"))[:-1], "cut short"),
    (serialize(batch(b"")) + serialize(on_stream(spiky([3]))), "only field")], ids=range(4))
def test_one_that_cannot_be_split_ends_its_stream(shared_server, message, cause):
    with pytest.raises(grpc.RpcError) as caught:
        Stub(shared_server.target).stream([message])
    assert caught.value.code() == Code.INVALID_ARGUMENT and cause in caught.value.details()
