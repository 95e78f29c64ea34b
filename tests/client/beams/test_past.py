"""What a beam remembers, and when it forgets."""

import copy
import pickle
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from iqrm_client import Beam, Client, Request, memories
from support.c_beam import CBeam, c_client
from support.certificates import replace
from support.files import read_psrfits, split_filterbank, unpack, write_filterbank, write_psrfits
from support.programs import ROOT, Server, iqrm, masks, wait_for
from support.python import robust_blocks, verdict


def sky(blocks, samples=1024, channels=64, seed=0):
    """In sigmas."""
    return np.random.default_rng(seed).standard_normal((blocks, samples, channels), "f4")


def counts(sigmas, level=100):
    return (level + 6 * sigmas).round().clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("harm", ["loss", "gap", 1270, 64, 40_000])
def test_one_odd_block_does_not_make_the_robust_method_forget(harm):
    sigmas = sky(34, 4096, 256)
    sigmas[12:, :, :154] *= 1.5
    data = list(counts(sigmas))
    if harm == "gap":
        write_filterbank("a.fil", np.concatenate(data[:21])[:-2950, None])
        write_filterbank("b.fil", np.concatenate(data[21:])[:, None],
                         tstart=60000.25 + 21 * 4096 / 864e5)
        last = masks("a.fil", "b.fil", "--method", "robust")[-1]
    else:
        if harm == "loss":
            data[20][:2950] = 0
        else:
            data[20] = np.concatenate(data[12:22])[:harm]
        last = np.flatnonzero([*map(Beam(method="robust").mask_block, data)][-1])
    assert set(range(154)) <= set(last) and len(last) < 160


@pytest.mark.parametrize("at, length", [(20, 1146), (20, 512), (20, 64), (16, 64)])
def test_a_short_block_does_not_prolong_the_wait_for_a_new_gain(at, length):
    sigmas = sky(30, 4096, 256)
    sigmas[12:] *= 1.3
    data, beam = list(counts(sigmas)), Beam(method="robust")
    data[at] = data[at][:length]
    discarded = [i for i, block in enumerate(data) if beam.result(block=block).discard]
    assert discarded[0] == 12 and 7 <= len(discarded) <= 8


@pytest.mark.parametrize("through", ["process", "client"])
def test_a_second_look_leaves_the_memory_alone(through, shared_server):
    data = changed_bandpass()
    with Client(shared_server.target, deadline=30) as client:
        beam = Beam(method="robust", client=client if through == "client" else None)
        for block in data[:7]:
            beam.mask_block(block)
        beam.mask_block(data[6], method="iqrm")
        assert beam.mask_block(data[7])[150:].all()


def test_a_call_that_outlasts_the_question_still_gets_the_policy():
    Path("policy.yaml").write_text("method: robust\nignore_mhz: [1470-1480]")
    block = counts(sky(1)[0])
    block[500] += 40
    with Server("--policy", "policy.yaml") as server, ThreadPoolExecutor() as pool:
        server.halt()
        with c_client(server.target, deadline_ms=4000) as client:
            first, second = (CBeam(64, beam=name, band=(1500, -1), client=client) for name in "ab")
            late = pool.submit(first.mask, block)
            time.sleep(3.5)
            timely = pool.submit(second.mask, block)
            late.exception()
            server.process.send_signal(signal.SIGCONT)
            masked, bursts, _ = timely.result()
    assert set(range(20, 31)) <= set(masked) and bursts == [[500, 500]]


def test_a_lost_block_leaves_the_filter_as_it_was():
    hum = np.sin(np.arange(1024) / 50)[:, None]
    data = 100 + 6 * (sky(2) + hum) + np.float32([[[0]], [[3]]])
    plain, upset = CBeam(64, "float32", filter="auto"), CBeam(64, "float32", filter="auto")
    plain.clean(data[0]), upset.clean(data[0]), upset.clean(0 * data[0])
    np.testing.assert_array_equal(plain.clean(data[1])[1], upset.clean(data[1])[1])


def test_what_a_filter_removed_leaves_out_lost_samples():
    block = 100 + 6 * sky(1, 4096, 256)[0]
    block[:2048, 16:] = 0
    before = block.copy()
    removed = Beam(filter="zero-dm", threshold=50).clean(block).removed
    assert removed == pytest.approx((block - before)[before != 0].std() / 6, rel=0.02)


@pytest.mark.parametrize("filter", ["auto", "zero-dm"])
def test_a_new_pointing_has_its_own_levels(filter):
    python, c = Beam(filter=filter), CBeam(64, filter=filter)
    for block in counts(sky(3)):
        c.clean(block), python.clean(block)
    c.set(pointing="next")
    block = counts(sky(1, seed=1)[0], level=140)
    by_c = c.clean(block)[1]
    python.clean(block, pointing="next")
    for cleaned in block, by_c:
        assert abs(cleaned.reshape(8, -1).mean(axis=1) - 140).max() < 0.5


def changed_bandpass():
    sigmas = sky(8, channels=256)
    sigmas[5:, :, 150:] *= 1.5
    return counts(sigmas)


@pytest.mark.parametrize("through", ["client", "beam"])
def test_a_change_of_policy_ends_the_memory(through):
    data = changed_bandpass()
    Path("policy.yaml").write_text("method: robust")
    with Server("--policy", "policy.yaml") as server, Client(server.target, deadline=30) as client:
        def choose(method):
            replace("policy.yaml", "method: " + method)
            probe = Request(spectrum=[1, 2], beam="probe")
            wait_for(lambda: client.result(probe).is_robust == (method == "robust"), step=0.1)

        mask = client.mask_block if through == "client" else Beam(client=client).mask_block
        for index, block in enumerate(data[:7]):
            if index == 5:
                choose("iqrm")
            mask(block)
        choose("robust")
        assert (mask(data[7]) == Beam(method="robust").mask_block(data[7])).all()


def test_a_client_forgets_every_idle_beam(shared_server, monkeypatch):
    data = changed_bandpass()
    with Client(shared_server.target, deadline=30) as client:
        for block in data[:5]:
            for beam in "ab":
                client.mask_block(block, beam=beam, method="robust")
        monkeypatch.setattr(memories, "LONGEST_IDLE_SECONDS", 0)
        for beam in "ab":
            assert client.mask_block(data[7], beam=beam, method="robust").sum() < 5


@pytest.mark.parametrize("left", [0, 40])
def test_a_subband_that_is_lost_teaches_no_level(left):
    data, beam = counts(sky(4)), CBeam(64)
    data[1, left:, 16:48] = 0
    for index, block in enumerate(data):
        cleaned = beam.clean_by(block, (np.arange(64) == 30) & (index > 1))
    assert abs(cleaned[:, 30] - 100).max() <= 1


def test_a_lost_subband_teaches_the_command_no_level():
    sigmas = sky(4)
    sigmas[2:, :, 30] *= 3
    data = counts(sigmas)
    data[1, :, 16:48] = 0
    write_filterbank("a.fil", data.reshape(-1, 1, 64))
    iqrm("clean", "a.fil", "-o", "b.fil", "-s", 1024, "--replace", "level")
    assert abs(unpack(split_filterbank("b.fil")[1], 8, data.shape)[2:, :, 30] - 100).max() <= 1


@pytest.mark.parametrize("filter", ["auto", "zero-dm"])
def test_a_filter_leaves_a_lost_subband_flat_and_cleans_the_rest(filter):
    hum = np.sin(np.arange(4096) / 50)[:, None]
    data = 100 + 6 * (sky(1, 4096)[0] + hum)
    data[1000:3000, 16:32] = 0
    Beam(filter=filter, threshold=50).clean(data)
    assert np.ptp(data[1000:3000, 16:32], axis=0).max() == 0
    for part in np.s_[1000:3000, 32:], np.s_[:1000, 16:32]:
        assert abs(np.mean((data[part] - 100) * hum[part[0]])) < 0.1 * 6 / 2


def test_lost_spectra_are_filled_in_every_product():
    data = counts(sky(2, 600)).swapaxes(0, 1).astype(float)
    data[200:300] = 0
    write_psrfits("in.sf", data, DAT_OFFS=np.full(128, 20.))
    iqrm("clean", "in.sf", "-o", "out.sf", "--replace", "level")
    assert abs(read_psrfits("out.sf", 8, data.shape)[200:300] - 100).max() <= 2


def test_the_comparison_takes_no_gain_for_interference():
    gains = np.repeat([1, 1.2, 0.9, 1.1, 1.3, 1, 0.85, 1], 32)
    write_filterbank("a.fil", (gains * counts(sky(1, 16384, 256)[0])).round()[:, None])
    summary = iqrm("mask", "a.fil", "--compare", "--method", "robust").stdout.decode()
    assert float(re.search(r"by any statistic: (.*)%", summary)[1]) < 0.5


def noise_of(data, **options):
    block = data.copy()
    Beam(replace="noise", ignore=[5], threshold=50, **options).clean(block)
    return block[:, 5]


def test_two_beams_never_share_noise():
    first, second = counts(sky(2, channels=256))
    first[:8] = second[:8] = 100
    fills = [noise_of(first), noise_of(second), noise_of(first, beam="b"), noise_of(first, seed=1)]
    assert abs(np.corrcoef(fills) - np.eye(4)).max() < 0.15
    for data, fill in zip([first, second], fills):
        write_filterbank("obs.fil", data[:, None])
        iqrm("clean", "obs.fil", "-o", "out.fil", "--replace", "noise", "--ignore", 5, "-t", 50)
        assert (unpack(split_filterbank("out.fil")[1], 8, data.shape)[:, 5] == fill).all()


def test_noise_is_gaussian_and_white():
    from scipy import stats

    block = sky(1, 4096, 256)[0]
    Beam(replace="noise", ignore=range(128)).clean(block)
    fill = (block[:, :128] - block[:, :128].mean()) / block[:, :128].std()
    assert stats.kstest(fill.ravel(), "norm").pvalue > 0.001
    for products in fill[1:] * fill[:-1], fill[:, 1:] * fill[:, :-1]:
        assert abs(products.mean()) < 4 / products.size ** 0.5


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy,
                                     lambda beam: pickle.loads(pickle.dumps(beam))])
def test_a_copy_goes_on_alike_and_alone(twin_of):
    data = robust_blocks()
    beam = Beam("b", method="robust", filter="zero-dm", seed=3, ignore=np.arange(3))
    beam.clean(data[0]), beam.clean(data[1])
    twin, others = twin_of(beam), data.copy()
    results = [list(map(each.clean, blocks[2:])) for each, blocks in [(beam, data), (twin, others)]]
    assert [*map(verdict, results[0])] == [*map(verdict, results[1])] and results[1][1].discard
    assert (data == others).all() and results[1][0].sequence == 2


class NamedBeam(Beam):
    pass


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy,
                                     lambda beam: pickle.loads(pickle.dumps(beam))])
def test_a_copy_keeps_what_a_subclass_added(twin_of):
    beam = NamedBeam()
    beam.names = ["a"]
    twin = twin_of(beam)
    assert twin.names == ["a"] and (twin.names is beam.names) == (twin_of is copy.copy)


def test_a_pickle_of_version_1_still_opens():
    """It has cleaned the first two blocks."""
    beam = pickle.loads((ROOT / "tests/data/beam_v1.pickle").read_bytes())
    data = robust_blocks()
    result = beam.clean(data[2])
    assert (result.beam, result.sequence) == ("b", 2) and result.mask[10:80].all()
    assert result.removed > 0 and abs(data[2, :, 10:80] - 100.).max() <= 1


def test_a_client_is_shared_by_copies_and_never_dropped_silently(shared_server):
    with Client(shared_server.target) as client:
        assert copy.deepcopy(Beam(client=client)).client is client
        with pytest.raises(TypeError, match="set the beam's `client` to None"):
            pickle.dumps(Beam(client=client))


@pytest.mark.parametrize("options, words", [({"treshold": 3}, "treshold"),
                                            ({"method": "robst"}, "choose from iqrm")])
def test_a_misspelt_option_is_refused_at_once(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Beam(**options)


def test_a_mask_of_the_callers_own_leaves_the_memory_alone():
    data, beam = robust_blocks(), CBeam(96, method="robust")
    for block in data[:2]:
        beam.mask(block)
        cleaned = beam.clean_by(block, np.arange(96) == 7, [(10, 12)])
    assert np.ptp(cleaned[:, 7]) == 0 == np.ptp(cleaned[10:13], axis=0).max()
    assert (cleaned[13:, 8:] == data[1, 13:, 8:]).all()
    assert len(beam.mask(data[2]).masked) >= 70
    with pytest.raises(AssertionError, match="masked_samples: 499 to 500"):
        beam.clean_by(data[2], np.zeros(96), [(499, 500)])
