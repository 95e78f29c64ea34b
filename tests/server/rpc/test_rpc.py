"""Both RPCs, through a real socket."""

import subprocess
from pathlib import Path

import grpc
import numpy as np
import pytest

from support.programs import ROOT, Server
from support.rpc import Code, Stub, masked, on_stream, pb, reflection, serialize, spiky

Request = pb.ComputeMaskRequest
FOUR = [{"values": [1, 2, 3, 4]}]
BYTES = {"channels": 4, "sample_type": pb.SAMPLE_TYPE_UINT8, "data": bytes(16)}
INVALID, LIMIT = Code.INVALID_ARGUMENT, Code.RESOURCE_EXHAUSTED

MALFORMED = [
    ({}, INVALID, "spectra, block"),
    ({"spectra": FOUR, "block": BYTES}, INVALID, "both"),
    ({"spectra": FOUR + [{"values": [1]}]}, INVALID, "spectra[1].values"),
    ({"block": {**BYTES, "data": bytes(15)}}, INVALID, "block.data"),
    ({"block": {**BYTES, "channels": 0}}, INVALID, "block.channels"),
    ({"block": {**BYTES, "sample_type": 0}}, INVALID, "block.sample_type"),
    ({"block": {**BYTES, "sample_type": 99}}, INVALID, "block.sample_type"),
    ({"block": {**BYTES, "layout": 7}}, INVALID, "block.layout"),
    ({"block": BYTES, "options": {"statistics": [42]}}, INVALID, "options.statistics"),
    ({"spectra": [{"values": [1], "statistic": -3}]}, INVALID, "spectra.statistic"),
    ({"spectra": FOUR, "options": {"radius": 0}}, INVALID, "options.radius"),
    ({"spectra": FOUR, "options": {"threshold": np.nan}}, INVALID, "options.threshold"),
    ({"spectra": FOUR, "options": {"ignored_channels": [4]}}, INVALID, "ignored_channels"),
    ({"spectra": FOUR, "band": {"first_channel_mhz": 1400}}, INVALID, "band.channel_width"),
    ({"spectra": FOUR * 9}, LIMIT, "limit of 8"),
    ({"block": {**BYTES, "channels": 2**20 + 1}}, LIMIT, "limit of 1048576"),
]


@pytest.fixture
def stub(shared_server):
    return Stub(shared_server.target)


def samples():
    data = np.random.default_rng(1).integers(100, 120, (5000, 1024), dtype=np.uint8)
    data[::2, 700] = 0
    return data


def raw(data, **fields):
    return Request(sequence=3, block={"channels": 1024, "sample_type": pb.SAMPLE_TYPE_UINT8,
                                      "data": data, **fields})


def piece(data, continues):
    return on_stream(Request(block={"data": data}), continues)


def test_an_answer_has_every_field(stub):
    request = spiky([10], beam="β", sequence=2**63, options={"ignored_channels": [3]})
    request.spectra[0].values[20] = np.nan
    answer = stub.compute(request)
    assert {c: answer.mask[c] for c in masked(answer)} == {
        3: pb.REASON_IGNORED, 10: pb.REASON_OUTLIER, 20: pb.REASON_UNDEFINED}
    assert (answer.beam, answer.sequence) == ("β", 2**63)
    assert (len(answer.mask), answer.masked_count, answer.masked_fraction) == (64, 3, 3 / 64)
    assert answer.applied == pb.Options(radius=6, threshold=3, ignored_channels=[3])


def test_answers_come_in_request_order(stub):
    sizes = [20000 if i % 50 == 0 else 64 for i in range(300)]
    answers = stub.stream(on_stream(spiky([i % 60 + 1], n, sequence=i))
                          for i, n in enumerate(sizes))
    assert [(a.result.sequence, masked(a.result)) for a in answers] == [
        (i, [i % 60 + 1]) for i in range(300)]


def test_a_block_whole_in_pieces_and_transposed_gets_one_mask(stub):
    data = samples()
    whole = stub.compute(raw(data.tobytes()))
    assert masked(whole) == masked(stub.compute(Request(spectra=[{"values": data.std(axis=0)}])))
    assert 700 in masked(whole)
    assert whole.applied.statistics == [pb.STATISTIC_STD]

    flat = data.tobytes()
    answers = stub.stream([
        on_stream(raw(flat[:1000]), True), piece(b"", True), piece(flat[1000:3_000_001], True),
        piece(flat[3_000_001:], False),
        on_stream(raw(data[:77].T.tobytes(), layout=pb.LAYOUT_CHANNEL_MAJOR), True),
        piece(data[77:].T.tobytes(), False)])
    assert [answer.result for answer in answers] == [whole, whole]


@pytest.mark.parametrize("fields, code, words", MALFORMED)
def test_a_malformed_request_is_named_and_fails_alone(stub, fields, code, words):
    bad = Request(beam="b", sequence=7, **fields)
    with pytest.raises(grpc.RpcError) as caught:
        stub.compute(bad)
    assert caught.value.code() == code
    assert words in caught.value.details()

    before, refused, after = stub.stream(map(on_stream, [spiky([5]), bad, spiky([6])]))
    assert refused.error == pb.RequestError(beam="b", sequence=7, code=code.value[0],
                                            message=caught.value.details())
    assert (masked(before.result), masked(after.result)) == ([5], [6])


@pytest.mark.parametrize("message, words", [
    (b"\xff\xff\xff", "not a valid request"),
    (serialize(on_stream(spiky([1], beam="XX"))).replace(b"XX", b"\xc3("), "beam: is not UTF-8"),
    (serialize(on_stream(spiky([1], beam="é" * 100))), "beam: 200 bytes"),
])
def test_a_message_that_does_not_parse_fails_alone(stub, message, words):
    refused, after = stub.stream([message, on_stream(spiky([6]))])
    assert words in refused.error.message
    assert masked(after.result) == [6]


def test_a_message_over_the_limit_fails_alone():
    with Server("--max-message-bytes", 5000) as server:
        stub = Stub(server.target)
        with pytest.raises(grpc.RpcError) as caught:
            stub.compute(raw(bytes(8192)))
        assert caught.value.code() == LIMIT
        refused, after = stub.stream([on_stream(raw(bytes(8192)), True),
                                      piece(bytes(1024), False), on_stream(spiky([6]))])
        assert (refused.error.sequence, refused.error.code) == (3, LIMIT.value[0])
        assert "limit of 5000" in refused.error.message
        assert masked(after.result) == [6]


@pytest.mark.parametrize("messages, words", [
    ([on_stream(raw(bytes(1024)), True), piece(bytes(5), False)], "1029 bytes"),
    ([on_stream(raw(bytes(1024)), True), on_stream(spiky([1]))], "block.data alone"),
    ([on_stream(raw(bytes(1024)), True), on_stream(raw(bytes(8), channels=8))], "data alone"),
    ([on_stream(spiky([1], sequence=3), True), piece(bytes(4), False)], "has no block"),
    ([on_stream(raw(bytes(1024), layout=9), True), piece(b"1", True), piece(b"2", False)],
     "block.layout"),
])
def test_a_bad_piece_fails_its_block_once(stub, messages, words):
    refused, after = stub.stream(messages + [on_stream(spiky([6]))])
    assert refused.error.sequence == 3
    assert words in refused.error.message
    assert masked(after.result) == [6]


def test_a_block_that_is_left_open_gets_an_error(stub):
    [answer] = stub.stream([on_stream(raw(bytes(1024)), True)])
    assert "ended before the block's last piece" in answer.error.message


@pytest.mark.memory
def test_a_block_in_pieces_needs_no_more_memory_for_being_long(server):
    megabyte = samples()[:1024].tobytes()

    def peak_after(pieces):
        messages = (serialize(piece(megabyte, i < pieces - 1)) if i else on_stream(raw(b""), True)
                    for i in range(pieces))
        assert 700 in masked(Stub(server.target).stream(messages)[0].result)
        return server.peak_memory()

    assert peak_after(50) + 100e6 > peak_after(600)


def test_the_contract_compiles_for_go():
    subprocess.run(["protoc", "-I", ROOT / "proto", "--go_out=.", "iqrm/v1/mask_service.proto"],
                   check=True)
    assert "\npackage iqrmv1\n" in Path("iqrm/v1/mask_service.pb.go").read_text()


def test_health_and_reflection(stub):
    assert stub.is_serving() and stub.is_serving("iqrm.v1.MaskService")
    ask = stub.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", serialize,
        reflection.ServerReflectionResponse.FromString)
    listed, described = ask(iter([
        reflection.ServerReflectionRequest(list_services=""),
        reflection.ServerReflectionRequest(file_containing_symbol="iqrm.v1.MaskService")]))
    assert "iqrm.v1.MaskService" in [s.name for s in listed.list_services_response.service]
    assert b"StreamMasks" in described.file_descriptor_response.file_descriptor_proto[0]
