"""What a request may cost before it is judged, and what callers without credentials may."""

import threading
from pathlib import Path

import grpc
import pytest

from support.programs import Server, wait_for
from support.rpc import Code, Stub, health, masked, on_stream, pb, serialize, spiky

MIB = 1 << 20
CHECK = "/grpc.health.v1.Health/Check"
REFLECT = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


def varint(n):
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)


def field(number, body):
    return varint(number << 3 | 2) + varint(len(body)) + body


def lists(message=pb.StreamMasksRequest.DESCRIPTOR, path=()):
    """The path to each repeated field of the contract, so that a new one is tried too."""
    for each in message.fields:
        if each.label == each.LABEL_REPEATED:
            yield (*path, each)
        if each.message_type:
            yield from lists(each.message_type, (*path, each))


def filled(path, body):
    for outer in reversed(path):
        body = field(outer.number, body)
    return body


@pytest.mark.memory
@pytest.mark.parametrize("path", lists(), ids=lambda path: ".".join(f.name for f in path))
def test_a_long_list_is_refused_before_it_is_expanded(path):
    *outer, last = path
    if last.cpp_type in (last.CPPTYPE_MESSAGE, last.CPPTYPE_STRING):
        body = field(last.number, b"") * (8 * MIB)
    else:
        body = field(last.number, bytes(16 * MIB))
    with Server("--max-memory-bytes", 128 * MIB, "--max-channels", 65536,
                "--max-samples", 4096) as server:
        stub, before = Stub(server.target), server.peak_memory()
        try:
            [answer] = stub.stream([serialize(on_stream(spiky([3]))) + filled(outer, body)])
            cause = answer.error.message
        except grpc.RpcError as error:  # After a bad batch nobody knows how many answers are due.
            cause = error.details()
        assert f"{last.name}: " in cause
        assert server.peak_memory() - before < 3 * len(body)


@pytest.mark.memory
def test_unknown_fields_are_counted_too(server):
    stub, before = Stub(server.target), server.peak_memory()
    with pytest.raises(grpc.RpcError, match="fields is over the limit"):
        stub.compute(serialize(spiky([3])) + field(100, b"") * (5 * MIB))
    assert server.peak_memory() - before < 48 * MIB
    assert masked(stub.compute(serialize(spiky([3])) + field(100, b"later") * 100)) == [3]


@pytest.mark.parametrize("channels, times", [(1024, 64), (50_000, 2)])
def test_lists_that_were_joined_may_repeat_channels(shared_server, channels, times):
    def count(repeats):
        options = {"ignored_channels": [*range(1, channels)] * repeats}
        return Stub(shared_server.target).compute(spiky([], channels, options=options)).masked_count

    assert count(times) == channels - 1
    with pytest.raises(grpc.RpcError, match=r"options.ignored_channels: \d+ entries"):
        count(times + 1)


@pytest.fixture
def guarded():
    Path("tokens").write_text("secret")
    with Server("--token-file", "tokens", "--health-listen", "127.0.0.1:0",
                "--max-memory-bytes", 128 * MIB) as server:
        yield server


@pytest.mark.memory
@pytest.mark.parametrize("port, method", [
    ("health_target", CHECK), ("target", CHECK), ("target", REFLECT), ("target", "/no/such")])
def test_a_call_without_credentials_is_not_unpacked_and_must_be_small(guarded, port, method):
    call = Stub(getattr(guarded, port)).channel.unary_unary(method)
    before = guarded.peak_memory()
    for size, packing in (200 * MIB, grpc.Compression.Gzip), (2000, grpc.Compression.NoCompression):
        with pytest.raises(grpc.RpcError) as caught:
            call(field(1, b"a" * size), compression=packing, timeout=60)
        assert caught.value.code() in (Code.UNIMPLEMENTED, Code.INVALID_ARGUMENT)
    assert guarded.peak_memory() - before < 16 * MIB
    assert Stub(getattr(guarded, port)).is_serving()


@pytest.mark.parametrize("port, most", [("health_target", 128), ("target", 512)])
def test_watches_count_in_the_budget_and_cannot_crowd_out_probes_or_masks(guarded, port, most):
    def is_told(watch):
        try:
            return next(watch).status == health.HealthCheckResponse.SERVING
        except grpc.RpcError as error:
            assert error.code() == Code.UNIMPLEMENTED
            return False

    strangers = [Stub(getattr(guarded, port)) for _ in range(8)]
    kept = []
    for _ in range(25):
        kept += filter(is_told, [stub.watch() for stub in strangers * 5])
    assert most / 2 < len(kept) <= most
    assert guarded.metrics().total("iqrm_memory_held_bytes") >= len(kept) * 16384
    assert Stub(getattr(guarded, port)).is_serving()
    assert masked(Stub(guarded.target).compute(
        spiky([3]), metadata=[("authorization", "Bearer secret")])) == [3]
    for watch in kept:
        watch.cancel()
    wait_for(lambda: guarded.metrics().total("iqrm_memory_held_bytes") == 0)


@pytest.mark.memory
def test_the_probe_port_cuts_off_a_huge_message(guarded):
    before = guarded.peak_memory()
    with pytest.raises(grpc.RpcError):
        Stub(guarded.health_target).channel.unary_unary(CHECK)(bytes(200 * MIB), timeout=60)
    assert guarded.peak_memory() - before < 32 * MIB


@pytest.mark.parametrize("port", ["health_target", "target"])
def test_calls_that_never_speak_make_way(port):
    stop = threading.Event()
    with Server("--health-listen", "127.0.0.1:0", "--max-memory-bytes", 32 * MIB,
                "--max-message-bytes", MIB) as server:
        stubs = [Stub(getattr(server, port)) for _ in range(70)]
        calls = [stub.channel.stream_unary(CHECK).future(iter(stop.wait, True), timeout=60)
                 for stub in stubs * 9]
        wait_for(lambda: sum(call.done() for call in calls) >= len(calls) - 512)
        assert server.metrics().total("iqrm_memory_held_bytes") < 9 * MIB
        newcomer = Stub(getattr(server, port))
        assert newcomer.is_serving("liveness")
        assert next(newcomer.watch()).status == health.HealthCheckResponse.SERVING
    stop.set()
    assert "the drain timed out" not in server.log


def test_a_check_without_a_request_is_an_error(shared_server):
    with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT"):
        Stub(shared_server.target).channel.stream_unary(CHECK)(iter([]), timeout=10)
