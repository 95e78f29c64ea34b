"""What holds for any mix of features. IQRM_CASES=N, or FIRST:END, chooses the seeds."""

import copy
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from iqrm_client import Beam, Client
from support import dada
from support.c_beam import TYPES, CBeam, Verdict
from support.files import pack, split_filterbank, unpack, write_filterbank
from support.programs import iqrm
from support.rings import Filter, FolderRing, in_background

SEEDS = range(*map(int, os.environ.get("IQRM_CASES", "150").split(":")))
# The level and sigma of each type's noise, and its range.
SCALES = {"uint1": (0.5, 1, 0, 1), "uint2": (1.5, 0.8, 0, 3), "uint4": (7.5, 1.5, 0, 15),
          "uint8": (100, 6, 0, 255), "int8": (20, 6, -128, 127), "uint16": (9e3, 500, 0, 65535),
          "int16": (-900, 50, -32768, 32767), "float32": (10, 0.5, -1e30, 1e30)}
BAND = 1500, -1


class Case:
    """A run of blocks, with interference, ripple, bursts, pulses and losses, and its options."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.kind = self.pick(*TYPES)
        self.bits, self.channels = TYPES[self.kind][1], self.pick(32, 40, 64, 72, 136)
        self.length = self.pick(64, 96, 200, 328)
        self.options = {
            "beam": self.pick("", "b"), "seed": seed,
            "method": self.pick("iqrm", "robust", "robust"),
            "statistics": self.pick("std", "std", "acf1", "std,kurtosis", "skew,acf1"),
            "replace": self.pick("median", "constant", "noise", "level"),
            "filter": self.pick("none", "auto", "zero-dm"), "band": BAND,
            "ignore": self.pick([], [3, 4, 17])}
        if self.pick(True, False):
            self.options["keep_pulses"] = self.options["method"] == "iqrm"
        if self.options["replace"] == "constant":
            self.options["value"] = 1
        self.blocks = self.draw_blocks([self.length] * self.pick(2, 3, 5)
                                       + self.pick([], [8], [self.length // 16 * 8]))

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def stretch(self, size, least=1):
        start = self.random.integers(max(1, size - least + 1))
        return slice(start, start + max(least, self.random.integers(size)))

    def digitise(self, sigmas):
        level, sigma, low, high = SCALES[self.kind]
        samples = (level + sigma * sigmas).clip(low, high)
        return samples.astype("f4").astype(float) if self.bits == 32 else samples.round() + 0

    def draw_blocks(self, lengths):
        return [self.damage(self.digitise(self.draw_sigmas(length))) for length in lengths]

    def draw_sigmas(self, length):
        sigmas = self.random.standard_normal((length, self.channels))
        sigmas[:, self.random.integers(self.channels, size=3)] *= 3
        sigmas += self.pick(0, 0.7) * np.sin(np.arange(length) / 9)[:, None] + self.pick(0, 0, 1)
        sigmas[self.random.integers(length, size=self.pick(0, 0, 2))] += 4
        if self.pick(True, False, False):
            lit = np.arange(8) + self.random.integers(self.channels - 8)
            sigmas[(self.random.integers(length) + 3 * np.arange(8)) % length, lit] += 20
        return sigmas * self.pick(*[1] * 9, 2)

    def damage(self, block, harm=None):
        """Zeros stand for what is lost."""
        harm = harm or self.pick(None, None, None, "spectra", "spectra", "subband", "band", "all")
        times = self.stretch(len(block), 32 if harm == "subband" else 1)
        channels = self.stretch(self.channels - 8, 8)
        if harm:
            block[times if harm in ("spectra", "subband") else slice(None),
                  channels if harm in ("subband", "band") else slice(None)] = 0
        return block

    def beam(self, **changes):
        return CBeam(self.channels, self.kind, **{**self.options, **changes})

    def flags(self):
        options = {**self.options, "block-samples": self.length}
        options["statistic"] = options.pop("statistics")
        options["band"] = "%s,%s" % BAND
        options["ignore"] = ",".join(map(str, options["ignore"]))
        if "int" in self.kind:
            options["signed"] = "yes" if self.kind.startswith("int") else "no"
        keep = {None: [], True: ["--keep-pulses"], False: ["--no-keep-pulses"]}[
            options.pop("keep_pulses", None)]
        return keep + [f"--{name}={value}" for name, value in options.items() if value != ""]


def expect_same(actual, expected):
    assert [verdict for verdict, _ in actual] == [verdict for verdict, _ in expected]
    np.testing.assert_array_equal(*(np.concatenate([block for _, block in run])
                                    for run in (actual, expected)))


def in_python(case, client):
    beam, results = Beam(client=client, **case.options), []
    for block in case.blocks:
        block = block.astype(case.kind)
        result = beam.clean(block)
        results.append((Verdict(np.flatnonzero(result.mask).tolist(),
                                list(map(list, result.masked_samples)), result.discard), block))
        beam = copy.copy(beam) if client else case.pick(beam, pickle.loads(pickle.dumps(beam)))
    return results


def by_the_command(case, samples, *flags, cuts=()):
    """`samples` are by time, product and channel. Returns the cleaned ones."""
    names = [write_filterbank(f"{i}.fil", part, case.bits, tstart=60000 + start / 864e5)
             for i, (start, part) in enumerate(zip([0, *cuts], np.split(samples, cuts)))]
    Path("out").mkdir(exist_ok=True)
    iqrm("clean", *names, "-o", "out", *case.flags(), *flags)
    return b"".join(split_filterbank("out/" + name)[1] for name in names)


def by_the_ring_filter(case, observations):
    head = dada.header(NCHAN=case.channels, NBIT=case.bits)
    bodies = [pack(samples, case.bits) for samples in observations]
    with FolderRing(7000) as source, FolderRing(5000) as sink:
        with Filter(source, sink, *case.flags()):
            in_background(lambda: [source.write(head, body) for body in bodies])
            return [sink.read()[1] for _ in bodies]


def check_routes(case, server, client):
    expected = list(map(case.beam().clean, case.blocks))
    assert np.isfinite(np.concatenate([block for _, block in expected])).all()
    # Wider samples' sums can differ in their last bit between layouts.
    other = case.beam(by_time=case.bits > 8 or case.pick(True, False), padding=case.pick(0, 3))
    expect_same(list(map(other.clean, case.blocks)), expected)
    if case.bits >= 8:
        expect_same(in_python(case, case.pick(None, client)), expected)

    # The command gives a very short block the mask of the one before.
    whole = [i for i, block in enumerate(case.blocks) if len(block) >= 64]
    samples = np.concatenate([case.blocks[i] for i in whole])
    wanted = pack(np.concatenate([expected[i][1] for i in whole]), case.bits)
    served = ["--server", server.target, "--no-fallback", "--send", case.pick("raw", "statistic")]
    cuts = case.pick([], [case.random.integers(1, len(samples))])
    assert by_the_command(case, samples[:, None], *case.pick([], served), cuts=cuts) == wanted
    if case.bits >= 8 and case.random.random() < 0.05:
        first = np.concatenate(case.draw_blocks([case.length] * 2))
        assert by_the_ring_filter(case, [first, samples])[1] == wanted


def check_products(case, server):
    """Each product is cleaned by the mask of their sum, wherever that comes from."""
    first = np.concatenate(case.blocks)
    second = case.digitise(case.draw_sigmas(len(first))) * (first != 0)
    samples = np.stack([first, second], axis=1)
    cleaned = by_the_command(case, samples)
    cuts = [case.random.integers(1, len(samples))]
    assert by_the_command(case, samples, "--server", server.target, cuts=cuts) == cleaned
    if case.kind in ("uint8", "uint16", "float32") and first[:case.length].any():
        lost = unpack(cleaned, case.bits, samples.shape)[~first.any(axis=1)]
        # Noise that fills a loud channel is now and then clipped to 0.
        assert ((lost[:, 0] == 0) != (lost[:, 1] == 0)).sum() <= 0.005 * lost[:, 0].size


def check_fresh_starts(case):
    used = case.beam()
    for block in case.draw_blocks([case.length] * 3):
        used.clean(block)
    case.pick(lambda: used.set(pointing="next"), lambda: used.call("reset"))()
    expect_same(list(map(used.clean, case.blocks)), list(map(case.beam().clean, case.blocks)))


def check_hidden_values(case):
    """An outlier's first level can be its own mean, so these channels are masked as ignored."""
    beams = [case.beam(), case.beam()]
    for length in [case.length] * 3:
        block = case.digitise(case.draw_sigmas(length))
        mask = 2 * (case.random.random(case.channels) < 0.2)
        burst = case.stretch(length // 2)
        lost = case.damage(np.ones(block.shape), case.pick("spectra", "subband")) == 0
        lost &= case.bits == 32 and lost.mean(axis=0).max() < 0.9
        hidden = np.tile(mask > 0, (length, 1))
        hidden[burst] = True
        wild = case.digitise(3 * case.random.standard_normal(block.shape) + 1)
        # Zeros could pass for a loss.
        other = np.where(hidden & (wild != 0) & (block != 0), wild, block)
        block[lost], other[lost] = 0, np.nan
        cleaned = [beam.clean_by(samples, mask, [(burst.start, burst.stop - 1)])
                   for beam, samples in zip(beams, [block, other])]
        np.testing.assert_array_equal(*cleaned)


def check_later_masks(case):
    """Lasting interference, and one block that is damaged or of another length."""
    if case.bits < 8:
        return
    length, start = 512, case.random.integers(case.channels // 3)
    spoiled = np.arange(start, start + case.channels * case.pick(1, 3, 6) // 10)
    odd = case.pick(8, 64, 160, 4096, "spectra", "subband", "band", "all")
    sigmas = case.random.standard_normal((20, length, case.channels))
    sigmas[6:, :, spoiled] *= 1.6
    run = list(case.digitise(sigmas))
    at = case.random.integers(7, 10)
    if isinstance(odd, str):
        changed = case.damage(run[at].copy(), odd)
    else:
        gains = np.where(np.isin(range(case.channels), spoiled), 1.6, 1)
        changed = case.digitise(case.random.standard_normal((odd, case.channels)) * gains)
    plain, upset = (case.beam(method="robust", statistics="std") for _ in range(2))
    later = [(plain.mask(block).masked, upset.mask(changed if i == at else block).masked)
             for i, block in enumerate(run)][at + 1:]
    # Noise alone masks under a hundredth of the channels, each for a block.
    assert np.mean([len({*a} ^ {*b}) for a, b in later]) <= 2 + 0.02 * case.channels, odd


@pytest.fixture(scope="module")
def client(shared_server):
    with Client(shared_server.target, deadline=60) as connected:
        yield connected


@pytest.mark.parametrize("seed", SEEDS)
def test_features_agree_where_they_meet(seed, shared_server, client):
    case = Case(seed)
    check_routes(case, shared_server, client)
    if seed % 5 == 0:
        check_products(case, shared_server)
    check_fresh_starts(case)
    check_hidden_values(case)
    check_later_masks(case)
