import itertools
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np
import pytest

from iqrm_client import Band, Beam, Client, MaskError, Request, Tls, native
from support.certificates import Authority
from support.files import LOUD, noise, write_filterbank
from support.programs import Server, masks
from support.python import blocks_with_a_pulse, robust_blocks, spiky, verdict, where
from support.rings import in_background


@pytest.fixture(params=["statistic", "raw"])
def client(shared_server, request):
    with Client(shared_server.target, deadline=30, send=request.param) as connected:
        yield connected


def test_spectra(client):
    assert where(client.mask_spectrum(list(spiky(3)), ignore=[9], band=Band(1400, -1))) == [3, 9]
    assert where(client.mask_spectrum([spiky(3), spiky(7)], ignore=spiky(9) > 1)) == [3, 7, 9]
    assert where(client.mask_spectrum(np.ma.array(spiky(3), mask=spiky(5) > 1))) == [3, 5]
    assert where(client.mask_spectrum(spiky(3) + np.arange(64) % 2, threshold=50, radius=1)) == []


@pytest.mark.parametrize("dtype", ["u1", "i1", "<u2", ">i2", "f4", ">f8", "i8"])
@pytest.mark.parametrize("order", "CF")
def test_blocks_give_the_masks_of_the_command_line(client, dtype, order):
    data = noise(30_000) // 2
    [expected] = masks(write_filterbank("a.fil", data), "-s", 30_000, "-t", 1,
                       "--statistic", "std,acf1")
    block = np.array(data[:, 0], dtype, order=order)
    assert where(client.mask_block(block, statistics=["std", "acf1"], threshold=1)) == expected


@pytest.mark.parametrize("fields, words", [
    ({}, "either"), ({"block": np.ones(4)}, "on 2 axes"), ({"spectrum": [1j]}, "real numbers"),
    ({"block": [[1]], "sequence": -1}, "range"),
    ({"spectrum": []}, "shape"), ({"block": [[1]], "statistics": "rms"}, "choose from")])
def test_a_malformed_request_raises_unless_it_is_one_of_many(client, fields, words):
    with pytest.raises(ValueError, match=words):
        client.mask(Request(**fields))
    with pytest.raises(ValueError, match=words):
        list(client.stream([Request(spectrum=spiky(1)), Request(**fields)]))
    good, bad = client.mask_many([Request(spectrum=spiky(1)), Request(**fields)])
    assert where(good.mask) == [1]
    assert bad.error.code == grpc.StatusCode.INVALID_ARGUMENT and words in bad.error.message


def test_a_stream_keeps_its_order_and_a_refusal_fails_alone(client):
    results = list(client.stream(Request(spectrum=spiky(1 + i % 60), sequence=i,
                                         radius=0 if i == 70 else None) for i in range(200)))
    assert [result.sequence for result in results] == list(range(200))
    with pytest.raises(MaskError, match="INVALID_ARGUMENT: options.radius"):
        results.pop(70).mask
    assert all(where(result.mask) == [1 + result.sequence % 60] for result in results)


def test_many_keep_their_order_and_a_refusal_fails_alone(client):
    requests = [Request(spectrum=spiky(1 + i % 60), radius=0 if i == 70 else None)
                for i in range(200)] + [Request(block=noise()[:, 0], threshold=10)]
    results = client.mask_many(requests)
    assert results[70].error.code == grpc.StatusCode.INVALID_ARGUMENT
    assert [result.error or where(result.mask) for result in results] == [
        results[70].error if i == 70 else [1 + i % 60] for i in range(200)] + [LOUD]
    assert client.mask_many([]) == []


def test_a_refused_block_fails_alone_and_alike_wherever_it_is_reduced(client):
    good, bad = (Request(block=noise()[:, 0], ignore=[channel]) for channel in (0, 48))
    assert [bool(result.error) for result in client.stream([good, bad, good])] == [0, 1, 0]
    with pytest.raises(MaskError, match="INVALID_ARGUMENT: .*channel 48 is out of range"):
        client.mask(bad)


@pytest.mark.parametrize("call", ["stream", "mask_many"])
def test_a_generator_may_reuse_its_buffer(client, call):
    def requests(buffer=np.empty((300, 48), np.uint8)):
        for channel in range(40):
            buffer[:] = noise(loud=[channel])[:, 0]
            yield Request(block=buffer, threshold=10)

    assert [where(r.mask) for r in getattr(client, call)(requests())] == [[c] for c in range(40)]


def test_an_interrupt_frees_the_beam(shared_server, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    request = Request(spectrum=spiky(4), method="robust")
    with Client(shared_server.target, compute="here") as client:
        with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
            patched.setattr(native, "mask", interrupt)
            client.result(request)
        assert where(in_background(client.mask, request).result(20)) == [4]


def test_only_the_statistic_travels_by_default():
    block = noise(6000)[:, 0]
    with Server("--max-message-bytes", 100_000) as server:
        with Client(server.target, deadline=30) as client:
            assert where(client.mask_block(block, threshold=10, method="robust")) == LOUD
        with Client(server.target, deadline=30, send="raw") as client:
            with pytest.raises(MaskError, match="RESOURCE_EXHAUSTED"):
                client.mask_block(block)


def test_an_endless_stream_can_be_left(client):
    results = client.stream(itertools.repeat(Request(spectrum=spiky(4))))
    assert [where(r.mask) for r in itertools.islice(results, 3)] == [[4]] * 3
    results.close()


def test_deadlines(server):
    request = Request(spectrum=spiky(4))
    with Client(server.target, deadline=0.3) as client:
        client.mask(request, deadline=30)
        server.halt()
        try:
            for call in lambda: client.mask(request), lambda: list(client.stream([request])):
                with pytest.raises(MaskError) as caught:
                    call()
                assert caught.value.code == grpc.StatusCode.DEADLINE_EXCEEDED
        finally:
            server.process.send_signal(signal.SIGCONT)


def test_it_balances_and_outlives_a_replica():
    with Server() as a, Server() as b, Client(f"{a.target},{b.target}", deadline=30) as client:
        for _ in range(100):
            client.mask_spectrum(spiky(4))
        assert min(a.blocks(), b.blocks()) > 20
        a.process.kill()
        a.process.wait()
        assert [where(client.mask_spectrum(spiky(4))) for _ in range(10)] == [[4]] * 10


def test_mutual_tls_and_a_token():
    Authority("ca").issue("both")
    Path("tokens").write_text("secret\n")
    tls = Tls("ca.crt", "both.crt", "both.key", server_name="iqrm")
    with Server("--tls-cert", "both.crt", "--tls-key", "both.key", "--tls-client-ca", "ca.crt",
                "--token-file", "tokens") as server:
        with Client(server.target, tls=tls, token="secret\n") as client:
            assert where(client.mask_spectrum(spiky(4))) == [4]
        with Client(server.target, tls=tls, token="guess") as client:
            with pytest.raises(MaskError, match="UNAUTHENTICATED"):
                list(client.stream([Request(spectrum=spiky(4))]))


@pytest.mark.parametrize("by_policy", [False, True])
@pytest.mark.parametrize("call", ["result", "stream", "mask_many"])
@pytest.mark.parametrize("route", [{}, {"send": "raw"}, {"compute": "here"}], ids=str)
def test_the_robust_method_carries_each_beams_memory(by_policy, call, route):
    Path("policy.yaml").write_text("method: robust" if by_policy else "version: 1")
    data = robust_blocks()
    requests = [Request(block=block, beam=beam, method=None if by_policy else "robust")
                for block in data for beam in "ab"]
    with Server("--policy", "policy.yaml") as server, Client(server.target, **route) as client:
        if "compute" in route:
            client.wait_until_connected()
        results = list(map(client.result, requests) if call == "result"
                       else getattr(client, call)(requests))
    path = write_filterbank("a.fil", data.reshape(-1, 1, 96))
    for own in results[::2], results[1::2]:
        assert [where(r.mask) for r in own] == masks(path, "--method", "robust", "-s", 500)
        assert [r.discard for r in own] == [False, False, False, True, False]
        assert [r.masked_samples for r in own] == [[], [(40, 42)], [], [], []]


@pytest.mark.parametrize("send", ["statistic", "raw"])
def test_a_bright_pulse_spares_only_its_own_channels_on_every_route(shared_server, send):
    alone = Beam(method="robust")
    with Client(shared_server.target, deadline=30, send=send) as client:
        for block in blocks_with_a_pulse():
            result = client.result(Request(block=block, method="robust"))
            assert verdict(result) == verdict(alone.result(block=block))
    assert (where(result.mask), result.discard) == ([20, 70], False)


def test_a_memory_can_be_reset_replaced_and_refused(client):
    clean, _, _, ruined, later = robust_blocks()

    def result(block, **options):
        return client.result(Request(block=block, beam="m", method="robust", **options))

    result(clean)
    memory = result(later).memory
    client.mask_block(clean, beam="m", method="iqrm")
    assert result(ruined).discard
    assert not result(ruined, pointing="next").discard
    assert result(ruined, memory=memory).discard
    assert not result(ruined, memory=b"").discard
    with pytest.raises(MaskError, match="INVALID_ARGUMENT: memory: is damaged"):
        result(clean, memory=memory[:-1])
    with pytest.raises(ValueError, match="method: choose from iqrm, robust"):
        client.mask_block(clean, method="best")


def test_threads_take_turns_with_a_beams_memory(client):
    """With equal blocks, the memories show that each call began where another had ended."""
    block, alone = robust_blocks()[0], Beam("t", method="robust")
    expected = {alone.result(block=block).memory for _ in range(8)}
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(client.result, [Request(block=block, beam="t", method="robust")] * 8)
        assert {result.memory for result in results} == expected
    assert len(expected) == 8


def test_a_stream_that_is_left_frees_its_beam(client):
    request = Request(block=robust_blocks()[0], beam="left", method="robust")
    results = client.stream(itertools.repeat(request))
    next(results)
    results.close()
    assert not client.result(request).discard


def test_a_beam_cleans_with_the_services_masks():
    Path("policy.yaml").write_text("method: robust")
    here, there = robust_blocks(), robust_blocks()
    with Server("--policy", "policy.yaml") as server, Client(server.target, deadline=30) as client:
        served = list(map(Beam(client=client).clean, there))
        assert server.blocks() == 5
    assert list(map(verdict, served)) == [*map(verdict, map(Beam(method="robust").clean, here))]
    assert (here == there).all() and (here != robust_blocks()).any()


def test_it_is_imported_beside_stubs_of_the_protocol(client):
    from support import rpc

    assert rpc.pb.DESCRIPTOR.package == "iqrm.v1"
    assert where(client.mask_spectrum(rpc.spiky([4]).spectra[0].values)) == [4]
