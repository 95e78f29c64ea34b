"""More than the server can take, from clients that behave badly."""

import threading
import time
from collections import Counter

import grpc
import numpy as np
import pytest

from support.programs import LONG, Server, wait_for
from support.prometheus import assert_valid_page
from support.rpc import Code, Stub, masked, on_stream, pb, serialize, spiky

SMALL = ["--workers", 1, "--max-queue", 32, "--max-memory-bytes", 64 << 20,
         "--max-message-bytes", 8 << 20]


def wide(channels, statistics=1):
    """A request that is small to send, and costly to answer."""
    return pb.ComputeMaskRequest(options={"statistics": [pb.STATISTIC_STD] * statistics}, block={
        "channels": channels, "sample_type": pb.SAMPLE_TYPE_UINT4,
        "data": np.random.default_rng(1).bytes(channels * 2)})


def until(stop, messages):
    yield from messages
    stop.wait(900)


@pytest.mark.memory
def test_ten_times_the_load_with_stalled_clients():
    heavy = serialize(wide(65536, 8))
    with Server(*SMALL, "--stall-timeout", 2) as server:
        greedy, modest = Stub(server.target), Stub(server.target)
        for _ in range(10):
            greedy.compute(heavy)
        rate = 10 / (server.metrics().total("iqrm_compute_seconds_sum") / 10)

        stop, outcomes, streams, resident = threading.Event(), Counter(), [], []
        unread, half_sent = serialize(on_stream(wide(65536))), on_stream(wide(200_000), True)
        batched = serialize(pb.StreamMasksRequest(batch=[serialize(on_stream(wide(4096)))] * 64))
        start, seconds, sent = time.monotonic(), 120 if LONG else 10, 0
        for second in range(1, seconds + 1):
            for messages in [[unread] * 200, [batched] * 200] + [[half_sent]] * 4:
                stub = Stub(server.target)
                streams.append((stub, stub.open_stream(until(stop, messages), timeout=30)))
            while sent < rate * second:
                time.sleep(max(0, start + sent / rate - time.monotonic()))
                greedy.compute.future(heavy, timeout=30).add_done_callback(
                    lambda call: outcomes.update([call.code()]))
                sent += 1
            assert modest.is_serving()
            assert masked(modest.compute(spiky([7]), timeout=20)) == [7]
            resident.append(server.metrics().total("process_resident_memory_bytes") / 1e6)
            del streams[:-60]

        wait_for(lambda: outcomes.total() == sent, 60)
        print(f"{sent / (time.monotonic() - start):.0f} calls/s against a capacity of "
              f"{rate / 10:.0f}: {outcomes}; resident MB {np.round(resident[::seconds // 10])}")
        assert set(outcomes) == {Code.OK, Code.UNAVAILABLE}
        assert outcomes[Code.UNAVAILABLE] > sent / 2
        assert max(resident[seconds // 2:]) < 1.25 * max(resident[:seconds // 2])
        assert max(resident) < 250

        # The stalled clients are still there, and the server frees itself of them.
        wait_for(lambda: server.metrics().total("iqrm_memory_held_bytes") == 0, 60)
        assert server.metrics().total("iqrm_rejected_total", cause="stalled") > 0
        assert greedy.compute(heavy, timeout=20).mask
        stop.set()


def test_a_stream_that_is_not_read_is_slowed_down_and_loses_nothing(server):
    request, count = serialize(on_stream(wide(65536))), 600
    answers = Stub(server.target).open_stream(iter([request] * count), timeout=120)

    def received_when_still():
        before = server.metrics().total("grpc_server_msg_received_total")
        time.sleep(0.5)
        return before == server.metrics().total("grpc_server_msg_received_total") and before

    assert wait_for(received_when_still, 60) < count
    assert sum(answer.HasField("result") for answer in answers) == count


def test_expired_calls_are_not_computed():
    with Server("--workers", 1) as server:
        stub = Stub(server.target)
        slow = stub.compute.future(wide(2**20, 8))
        wait_for(lambda: server.metrics().total("grpc_server_msg_received_total") == 1)
        late = [stub.compute.future(spiky([1], beam="late"), timeout=0.05) for _ in range(5)]
        assert [call.code() for call in late] == [Code.DEADLINE_EXCEEDED] * 5
        assert slow.result().mask and stub.compute(spiky([1])).mask
        metrics = server.metrics()
        assert metrics.by("beam", "iqrm_blocks_total") == {"default": 2}
        assert metrics.total("iqrm_rejected_total", cause="expired") > 0


@pytest.mark.memory
def test_a_huge_message_is_cut_off_before_it_has_all_arrived():
    with Server(*SMALL) as server:
        with pytest.raises(grpc.RpcError):
            Stub(server.target).compute(bytes(600 << 20), timeout=60)
        assert server.peak_memory() < 300e6
        assert masked(Stub(server.target).compute(spiky([7]))) == [7]


def test_a_stop_does_not_wait_past_its_timeout_for_a_stalled_client():
    stop = threading.Event()
    with Server("--drain-timeout", 0.5) as server:
        stream = Stub(server.target).open_stream(until(stop, [on_stream(wide(64), True)]))
        wait_for(lambda: server.metrics().total("grpc_server_msg_received_total") == 1)
    stop.set()
    assert "the drain timed out" in server.log
    assert stream.code() != Code.OK


def test_100000_beam_names_leave_the_page_bounded_and_valid(server):
    body = serialize(spiky([2], channels=8))

    def message(i):
        # Serialized messages merge when they are joined, which is quick.
        request = serialize(pb.ComputeMaskRequest(beam=f'"{i}"\n\\')) + body
        return b"\x0a" + bytes([len(request)]) + request

    stub = Stub(server.target)
    assert sum(1 for _ in stub.open_stream(map(message, range(100_000)))) == 100_000
    metrics = server.metrics()
    assert_valid_page(metrics.page)
    blocks = metrics.by("beam", "iqrm_blocks_total")
    assert (len(blocks), blocks['"5"\n\\'], blocks["_overflow"]) == (8193, 1, 100_000 - 8192)
    assert len(metrics.page) < 4e6
