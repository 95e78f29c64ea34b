import json
import re
import time
from collections import Counter

import grpc
import numpy as np
import pytest

from support.certificates import replace
from support.programs import ROOT, Server, wait_for
from support.prometheus import Prometheus, assert_valid_page
from support.rpc import Stub, masked, on_stream, pb, spiky

RISING = {"first_channel_mhz": 900.5, "channel_width_mhz": 1}
FALLING = {"first_channel_mhz": 1155.5, "channel_width_mhz": -1}


def test_scraped_counters_equal_the_masks_returned(server):
    random = np.random.default_rng(1)
    requests = [pb.ComputeMaskRequest(beam=["a", "b", ""][i % 3], band=[RISING, FALLING][i % 2],
                                      spectra=[{"values": random.standard_cauchy(256)}])
                for i in range(60)]
    stub = Stub(server.target)
    answers = [stub.compute(request) for request in requests[:20]]
    answers += [answer.result for answer in stub.stream(map(on_stream, requests[20:]))]

    by_beam, by_mhz, latest = Counter(), Counter(), {}
    for request, answer in zip(requests, answers):
        by_beam[answer.beam or "default"] += len(masked(answer))
        latest[answer.beam or "default"] = answer.masked_fraction
        for channel in masked(answer):
            mhz = request.band.first_channel_mhz + channel * request.band.channel_width_mhz
            by_mhz[f"{mhz // 2 * 2 + 1:07.2f}"] += 1
    assert min(by_beam.values()) > 100

    metrics = server.metrics()
    assert_valid_page(metrics.page)
    assert metrics.by("beam", "iqrm_masked_channels_total") == by_beam
    assert metrics.by("beam", "iqrm_blocks_total") == dict.fromkeys(by_beam, 20)
    assert metrics.by("beam", "iqrm_channels_total") == dict.fromkeys(by_beam, 20 * 256)
    assert metrics.by("beam", "iqrm_masked_ratio") == pytest.approx(latest)
    assert metrics.total("iqrm_last_block_timestamp_seconds", beam="a") == pytest.approx(
        time.time(), abs=60)
    assert Counter(metrics.by("mhz", "iqrm_subband_masked_channels_total")) == by_mhz
    assert [s.value for s in metrics.select("iqrm_subband_channels_total",
                                            band="900-1156/256")] == [120] * 128
    assert metrics.by("grpc_method", "grpc_server_started_total") == {
        "ComputeMask": 20, "StreamMasks": 1}
    assert metrics.total("grpc_server_handled_total", grpc_method="ComputeMask",
                         grpc_code="OK") == 20
    assert metrics.total("iqrm_compute_seconds_count") == 60
    assert metrics.total("iqrm_queue_seconds_count") == 60
    assert metrics.total("iqrm_queue_depth") == 0
    assert metrics.total("process_resident_memory_bytes") > 1e6

    with Prometheus([server]) as prometheus:
        series = wait_for(lambda: prometheus.query("iqrm_masked_channels_total"))
        assert {labels["beam"]: value for labels, value in series} == by_beam


def test_reasons_and_detections_equal_the_masks_returned(server):
    random = np.random.default_rng(2)
    requests = [pb.ComputeMaskRequest(band=RISING, options={"ignored_channels": range(100, 140)},
                                      spectra=[{"values": values, "statistic": "STATISTIC_STD"}])
                for values in 50 + random.standard_t(3, (6, 2051))]
    requests[0].spectra[0].values[2050] = np.nan
    for request, dead in (requests[1], 9), (requests[2], 2045):
        request.options.method = pb.METHOD_ROBUST
        request.spectra[0].values[:dead] = [0] * dead
    masks = np.array([np.frombuffer(answer.result.mask, np.uint8)
                      for answer in Stub(server.target).stream(map(on_stream, requests))])
    expected = {name: np.count_nonzero(masks & 1 << bit) for bit, name in
                enumerate(["outlier", "ignored", "undefined", "dead", "discarded"])}
    assert all(expected.values())
    metrics = server.metrics()
    assert metrics.by("reason", "iqrm_reason_channels_total") == expected
    telling = masks[~masks.all(axis=1)]
    detected = ((telling != 0) & (telling & 2 == 0)).sum(axis=0)
    assert [s.value for s in metrics.select("iqrm_subband_detected_channels_total")] == list(
        np.add.reduceat(detected, np.arange(128) * 2051 // 128))


@pytest.mark.parametrize("method", ["METHOD_IQRM", "METHOD_ROBUST"])
def test_a_dead_beam_does_not_wash_out_the_waterfall(method):
    replace("policy.yaml", "named_mhz: {all: [900-1156]}")
    dead = pb.ComputeMaskRequest(beam="dead", band=RISING, options={"method": method}, spectra=[
        {"values": [np.nan if method == "METHOD_IQRM" else 0] * 256, "statistic": "STATISTIC_STD"}])
    with Server("--policy", "policy.yaml") as server:
        Stub(server.target).stream(map(on_stream, [dead] + [spiky([9], 256, band=RISING)] * 50))
        metrics = server.metrics()
    for series in "subband", "range":
        assert metrics.total(f"iqrm_{series}_channels_total") == 50 * 256
        assert metrics.total(f"iqrm_{series}_detected_channels_total") == 50
        assert metrics.total(f"iqrm_{series}_masked_channels_total") == 50
    assert metrics.total("iqrm_masked_channels_total", beam="dead") == 256


def test_a_name_counts_the_channels_that_its_ranges_would_ignore():
    random = np.random.default_rng(3)
    # Halves, so that ends fall on the channels' edges and centres.
    names = {f'μ "{i}"\n': [[low, low + random.choice([0, 0.5, 3, 90])]
                            for low in random.integers(1700, 2400, 1 + i % 6) / 2]
             for i in range(60)}
    names.update({"outside": [[1, 2]], "nested": [[950, 990], [950, 950], [960, 961]]})
    rules = [{"match": str(i), "ignore_mhz": ranges} for i, ranges in enumerate(names.values())]
    replace("policy.yaml", json.dumps({"named_mhz": names, "beams": rules}, ensure_ascii=False))
    spikes = random.choice(256, 30, replace=False)
    with Server("--policy", "policy.yaml") as server:
        stub = Stub(server.target)
        assert masked(stub.compute(spiky(spikes, 256, band=RISING))) == sorted(spikes)
        stub.compute(spiky([], 256, band=FALLING, options={"ignored_channels": 255 - spikes}))
        metrics = server.metrics()
        taken = {name: masked(stub.compute(spiky([], 256, band=RISING, beam=str(i))))
                 for i, name in enumerate(names)}
    assert_valid_page(metrics.page)
    hits = {name: len(set(channels) & set(spikes)) for name, channels in taken.items() if channels}
    assert 40 < len(hits) < len(names)
    assert metrics.by("range", "iqrm_range_channels_total") == {n: 2 * len(taken[n]) for n in hits}
    assert metrics.by("range", "iqrm_range_masked_channels_total") == {n: 2 * hits[n] for n in hits}
    assert metrics.by("range", "iqrm_range_detected_channels_total") == hits


def test_the_example_names_work_and_a_reload_keeps_their_counts():
    example = (ROOT / "deploy/kubernetes/base/policy.yaml").read_text()
    example = re.sub(r"(?m)^# (named_mhz|  )", r"\1", example)
    replace("policy.yaml", example)
    with Server("--policy", "policy.yaml") as server:
        def counts_after_a_block():
            Stub(server.target).compute(spiky([3, 30, 31], band=RISING))
            return server.metrics().by("range", "iqrm_range_masked_channels_total")

        assert counts_after_a_block() == {"GSM uplink": 1, "GSM downlink": 2}
        replace("policy.yaml", example.replace("GSM uplink", "phones"))
        wait_for(lambda: "reloaded policy" in server.log)
        assert counts_after_a_block() == {"phones": 1, "GSM downlink": 4}


def test_refusals_are_counted_by_cause_and_touch_no_beam(server):
    stub = Stub(server.target)
    with pytest.raises(grpc.RpcError):
        stub.compute(pb.ComputeMaskRequest(beam='x"\nforged'))
    stub.stream([on_stream(pb.ComputeMaskRequest(spectra=[{}] * 9))])
    metrics = server.metrics()
    assert metrics.total("iqrm_rejected_total", cause="invalid") == 1
    assert metrics.total("iqrm_rejected_total", cause="limit") == 1
    assert metrics.total("grpc_server_handled_total", grpc_code="InvalidArgument") == 1
    assert not metrics.select("iqrm_blocks_total")
    assert r'beam "x\"\nforged"' in server.log


def test_names_stay_text(server):
    names = ['a"b', "line\nbreak", "back\\slash", "μ}{ x=1", "# HELP", "tab\t\r\x00"]
    Stub(server.target).stream(on_stream(spiky([1], beam=name)) for name in names)
    metrics = server.metrics()
    assert_valid_page(metrics.page)
    assert metrics.by("beam", "iqrm_blocks_total") == dict.fromkeys(names, 1)


def test_the_excess_is_counted_as_overflow_and_idle_names_expire():
    with Server("--max-beams", 2, "--max-bands", 1, "--metrics-expiry", 2) as server:
        stub = Stub(server.target)
        stub.stream(on_stream(spiky([9], beam=str(i), band={**RISING, "first_channel_mhz": i + 1}))
                    for i in range(5))
        metrics = server.metrics()
        assert metrics.by("beam", "iqrm_blocks_total") == {"0": 1, "1": 1, "_overflow": 3}
        assert metrics.total("iqrm_subband_masked_channels_total", band="_overflow") == 4

        wait_for(lambda: list(server.metrics().by("beam", "iqrm_blocks_total")) == ["_overflow"])
        stub.compute(spiky([9], beam="new"))
        assert server.metrics().total("iqrm_blocks_total", beam="new") == 1


@pytest.mark.parametrize("first, width", [(1e300, 1), (-5, -1), (1420, 1e-12), (1420, 1e-4)])
def test_odd_bands_give_no_duplicate_series(server, first, width):
    Stub(server.target).compute(
        spiky([9], band={"first_channel_mhz": first, "channel_width_mhz": width}))
    series = server.metrics().select("iqrm_subband_channels_total")
    assert len({tuple(s.labels.values()) for s in series}) == len(series)
    assert sum(s.value for s in series) == 64
