"""Masking and cleaning in the process."""

import json
import os
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import iqrm_client
from iqrm_client import Beam, Request, iqrm_mask, mask_block, mask_spectrum
from support.files import LOUD, noise, split_filterbank, write_filterbank
from support.programs import ROOT, iqrm, masks
from support.python import robust_blocks, spiky, where

VECTORS = list(map(json.loads, (ROOT / "tests/data/vectors.jsonl").read_text().splitlines()))
# Each gives the same samples from other memory. The first four need no copy.
LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "padded": lambda a: np.pad(a, [(0, 0), (3, 2)], constant_values=99)[:, 3:-2],
    "padded Fortran": lambda a: np.asfortranarray(np.pad(a, [(3, 2), (0, 0)]))[3:-2],
    "flipped": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "interleaved": lambda a: np.stack([a, a // 2], axis=2)[:, :, 0],
}
DTYPES = ["u1", "i1", "<u2", "<i2", "<f4", ">i2", ">f4", "f2", "f8", "i4", "u8"]


def test_the_version_is_the_projects():
    assert iqrm_client.__version__ in iqrm("--version").stdout.decode().split()


def test_spectra_get_the_authors_masks():
    for case in VECTORS:
        values = np.array(case["values"], float)
        options = case["radius"], case["threshold"]
        assert where(mask_spectrum(values, radius=options[0], threshold=options[1],
                                   ignore=case["ignore"])) == case["masked"]
        ignored = [*case["ignore"], *np.flatnonzero(~np.isfinite(values))]
        mask, votes = iqrm_mask(values, *options, ignorechans=ignored)
        assert where(mask) == case["masked"]
        received = np.bincount([i for cast in votes.values() for i in cast], minlength=len(values))
        outvoted = {i for cast in votes.values() for i in cast if len(cast) < received[i]}
        assert sorted(outvoted | set(ignored)) == case["masked"]


def test_iqrm_mask_takes_and_gives_what_the_authors_does():
    mask, votes = iqrm_mask([1, 1, 1, 1, 9, 1, 1, 1, 1, 1], 2.9, ignorechans=[-1])
    assert (where(mask), votes) == ([4, 9], {2: {4}, 3: {4}, 5: {4}, 6: {4}})
    assert type(votes) is dict
    values = spiky()
    values[[10, 30]] = np.nan, np.inf
    assert where(iqrm_mask(values, ignorechans=spiky(3) > 1)[0]) == [3, 30]
    assert np.isfinite(values[3])
    for wrong in {"radius": 0.5}, {"radius": -1}, {"threshold": 0}:
        with pytest.raises(ValueError, match=next(iter(wrong))):
            iqrm_mask(values, **wrong)
    for flags in 1 * (spiky(3) > 1), [1 * (spiky(3) > 1)]:
        with pytest.raises(ValueError, match="ignorechans: looks like a flag"):
            iqrm_mask(values, ignorechans=flags)
    assert where(iqrm_mask(spiky(3), ignorechans=None)[0]) == [3]
    assert where(iqrm_mask(spiky(3), ignorechans=range(-20, 0))[0])[1:] == where(
        np.arange(len(values)) >= len(values) - 20)


@pytest.mark.skipif("IQRM_TEST_INSTALLED" not in os.environ, reason="test_install.py runs it")
def test_iqrm_mask_agrees_with_the_authors_package():
    import iqrm as authors

    random = np.random.default_rng(3)
    for channels in random.integers(20, 200, 300):
        values = (random.normal(size=channels) + 9 * (random.random(channels) < 0.1)).astype("f4")
        values[random.integers(channels)] = np.nan
        arguments = (values.astype(float), random.integers(1, channels), random.uniform(1, 5),
                     random.integers(channels, size=3))
        (mask, votes), expected = iqrm_mask(*arguments), authors.iqrm_mask(*arguments)
        assert (where(mask), votes) == (where(expected[0]), expected[1])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_type_and_layout_is_masked_and_cleaned_alike(dtype, layout):
    data = noise(1000)[:, 0] // 2
    block = LAYOUTS[layout](data.astype(dtype))
    whole = block if block.base is None else block.base
    before = whole.copy()
    assert where(mask_block(block, threshold=1)) == where(mask_spectrum(data.std(0), threshold=1))
    assert where(Beam(replace="constant", value=7, threshold=10).clean(block).mask) == LOUD
    changes = np.count_nonzero(data[:, LOUD] != 7)
    data[:, LOUD] = 7
    assert (block == data).all() and np.count_nonzero(whole != before) == changes


def test_random_views_get_the_masks_of_their_copies():
    random = np.random.default_rng(2)
    whole = noise(40, 40, loud=range(0, 40, 7))[:, 0].astype(np.uint16)
    unaligned = np.frombuffer(b" " + whole.tobytes(), np.uint16, offset=1).reshape(40, 40)
    sources = whole, whole.T, unaligned, np.broadcast_to(whole[0], (40, 40))
    for i in range(2000):
        rows, columns = (slice(start, start + random.choice([1, 2, 30]))
                         for start in random.integers(0, 40, 2))
        steps = random.choice([1, 1, 1, 2, -1], 2)
        block = sources[i % 4][rows, columns][::steps[0], ::steps[1]]
        assert where(mask_block(block)) == where(mask_block(block.tolist())), block.strides


@pytest.mark.parametrize("layout", list(LAYOUTS)[:4])
def test_a_block_is_not_copied(layout):
    block = LAYOUTS[layout](noise(10_000)[:, 0].astype(np.float32))
    tracemalloc.start()
    try:
        Beam().clean(block)
        mask_block(block)
        assert tracemalloc.get_traced_memory()[1] < block.nbytes / 20
    finally:
        tracemalloc.stop()


def test_other_threads_run_meanwhile():
    block, go, ran = np.ones((8192, 1024), np.float32), threading.Event(), []
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # Now the lock changes hands only where it is given up.
    try:
        thread.start()
        go.set()
        request = {"spectra": [{"values": block.ravel()[:1 << 16]}]}
        # numpy gives the lock up too, so this goes beneath it.
        assert any(iqrm_client.native.mask(request) and ran for _ in range(1000))
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("options, words", [
    ({"radius": 0}, "radius: must be at least 1"), ({"radius": -1}, "radius: -1 is"),
    ({"radius": 2.5}, "radius: 2.5 is"), ({"threshold": np.nan}, "threshold: must be finite"),
    ({"ignore": [48]}, "channel 48 is out of range"), ({"ignore": [-1]}, "ignored_channels"),
    ({"beam": "x" * 129}, "beam: 129 bytes"), ({"beam": 3}, "beam: 3 is"),
    ({"band": (1400, 0)}, "channel_width_mhz"), ({"memory": b"junk"}, "memory: "),
    ({"statistics": "rms"}, "choose from std"), ({"method": ""}, "choose from iqrm")])
def test_a_bad_option_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        mask_block(noise()[:, 0], **options)


def test_what_cannot_be_cleaned_is_refused():
    for block in [[1, 2]], np.ones(4), np.ones((4, 4), bool), np.broadcast_to(1, (4, 4)):
        with pytest.raises(ValueError, match="needs a writable numpy array"):
            Beam().clean(block)
    with pytest.raises(ValueError, match="shape"):
        Beam().clean(np.ones((0, 4)))
    with pytest.raises(ValueError, match="filter: choose from none, auto, zero-dm"):
        Beam(filter="comb")


@pytest.mark.parametrize("options", [
    {"method": "robust"}, {"method": "robust", "filter": "zero-dm"},
    {"method": "robust", "filter": "auto"}, {"replace": "median", "statistics": "acf1"}])
def test_a_beam_cleans_as_the_command_does(options):
    data = robust_blocks()
    data[:, :, 90] = noise(2500, 1, loud=[0]).reshape(5, 500)
    data = data[[0, 1, 2, 4]]  # The noise that fills a discarded block depends on the seed.
    path = write_filterbank("a.fil", data.reshape(-1, 1, 96))
    flags = [f"--{name.replace('statistics', 'statistic')}={options[name]}" for name in options]
    iqrm("clean", path, "-o", "clean.fil", "-s", 500, *flags)
    results = list(map(Beam(**options).clean, data))
    assert data.tobytes() == split_filterbank("clean.fil")[1]
    assert [result.sequence for result in results] == [0, 1, 2, 3]
    assert (results[0].removed > 0) == (options.get("filter") == "zero-dm")


def test_noise_differs_by_seed_and_by_block():
    def fills(seed):
        beam, data = Beam(replace="noise", seed=seed, threshold=10), np.stack([noise()[:, 0]] * 2)
        return [block[:, 5].tolist() for block in data if beam.clean(block)]

    assert fills(1) == fills(1) and len({*map(tuple, fills(1) + fills(2))}) == 4


def test_cleaning_keeps_the_precision_of_what_it_leaves():
    block = noise()[:, 0] + np.pi
    kept = np.delete(block, LOUD, axis=1)
    Beam(threshold=10).clean(block)
    assert (np.delete(block, LOUD, axis=1) == kept).all() and np.ptp(block[:, 5]) == 0


def test_a_beam_remembers_and_the_functions_do_not():
    data, beam = robust_blocks(), Beam(method="robust")
    results = [beam.result(block=block) for block in data]
    path = write_filterbank("a.fil", data.reshape(-1, 1, 96))
    assert [where(r.mask) for r in results] == masks(path, "--method", "robust", "-s", 500)
    assert results[1].masked_samples == [(40, 42)] and results[3].discard
    assert not mask_block(data[3], method="robust").all()
    assert mask_block(data[3], method="robust", memory=results[2].memory).all()


def test_threads_take_turns_with_a_beam():
    block, shared, alone = robust_blocks()[0], Beam(method="robust"), Beam(method="robust")
    with ThreadPoolExecutor(4) as pool:
        results = sorted(pool.map(lambda _: shared.result(block=block), range(100)),
                         key=lambda result: result.sequence)
    assert [r.memory for r in results] == [alone.result(block=block).memory for _ in range(100)]


def test_lost_samples_are_counted():
    block = noise()[:, 0].astype(np.float32)
    block[100:120] = block[200:240, 8:16] = np.nan
    result = iqrm_client.result(Request(block=block, threshold=10))
    assert (result.lost_spectra, result.lost_samples, where(result.mask)) == (20, 60, LOUD)
