"""What the robust method promises, on short forms of the experiments in docs/validation.md."""

import itertools

import numpy as np
import pytest

from science import channels, pulse_search, pulses
from science.channels import choose, clean_spectra, spoil, verdicts
from science.pulse_search import IDEAL, IQRM, QUIET, save
from science.scenes import BLOCK, LEVEL, LOVELL, SIGMA, digitised
from support.programs import blocks


@pytest.mark.parametrize("case", channels.CASES, ids=str)
def test_spoiled_channels_are_found_and_clean_ones_kept(case):
    # With no memory, a wide band is found by its edges, which are unclear if it is faint or uneven.
    weak = {(0, 0.2, "band"): {(256, 7): 0.85},
            (0, 0.4, "band"): {(size, (6, 60)): 0.93 for size in channels.SIZES}}.get(case, {})
    for size, strength in itertools.product(channels.SIZES, channels.STRENGTHS):
        found, false, discards = channels.survey(case, size, strength, trials=8)
        least = weak.get((size, strength), 0.95)
        assert found >= least and false <= 0.015, (size, strength)
        assert discards == 0


def test_the_published_method_misses_what_these_scenes_hold():
    assert channels.survey((16, 0.6, "scattered"), 2048, 15, 2, "iqrm")[0] < 0.8


@pytest.mark.parametrize("gain", [0.2, 0.8, 1.05, 1.3, 10, (1, 1.3), (1.6, 1.2)], ids=str)
@pytest.mark.parametrize("share, layout, start", [(0.3, "band", 0), (0.3, "scattered", 0),
                                                  (0.6, "band", 12), (0.8, "scattered", 12)])
def test_a_gain_change_passes_and_lasting_interference_stays(gain, share, layout, start):
    random = np.random.default_rng([7, start, int(100 * share)])
    spectra = clean_spectra(80, 1536, random)
    spoiled = choose(1536, share, layout, random)
    spoil(spectra[start:], spoiled, 20, random)
    spectra[20:] *= np.linspace(*np.broadcast_to(gain, 2), 1536)
    masks, discarded = verdicts(spectra)
    assert not discarded[:20].any() and not discarded[30:].any()
    assert masks[start:, spoiled].mean(axis=1).min() >= 0.95
    assert masks[30:, ~spoiled].mean() <= 0.015 and masks[30:, ~spoiled].mean(axis=1).max() < 0.04


@pytest.mark.parametrize("delay", [0, 3])
def test_a_tilt_of_the_gain_passes_though_interference_starts_with_it(delay):
    random = np.random.default_rng([14, delay])
    spectra = clean_spectra(60, 1024, random)
    spoiled = choose(1024, 0.25, "band", random)
    spoil(spectra[20 + delay:], spoiled, 30, random)
    spectra[20:] *= np.linspace(1, 1.2, 1024)
    masks, discarded = verdicts(spectra)
    assert masks[30:, spoiled].mean() >= 0.95 and masks[30:, ~spoiled].mean() <= 0.02
    assert not discarded[30:].any()


def test_lasting_interference_with_soft_sides_is_no_tilt():
    spectra = clean_spectra(100, 1024, np.random.default_rng(16))
    hump = 0.5 * np.exp(-((np.arange(1024) - 600) / 120) ** 2)
    spectra[16:] *= 1 + hump
    masks, _ = verdicts(spectra)
    assert masks[16:, hump > 0.08].mean(axis=1).min() >= 0.95


def test_faint_interference_in_most_of_the_band_is_not_learnt():
    random = np.random.default_rng(8)
    spectra = clean_spectra(500, 1024, random) * random.normal(1, 0.005, (500, 1))
    spoiled = choose(1024, 0.9, "band", random)
    spoil(spectra[16:], spoiled, 6, random)
    masks, discarded = verdicts(spectra)
    assert masks[-20:, spoiled].mean() >= 0.95 and masks[16:, ~spoiled].mean() <= 0.02
    assert not discarded.any()


def test_a_wandering_gain_discards_nothing_and_a_spoiled_band_does():
    random = np.random.default_rng(9)
    gains = np.exp(random.normal(0.002, 0.01, (200, 1)).cumsum(axis=0))
    spectra = clean_spectra(200, 512, random) * gains
    spectra[[50, 51, 52, 120]] *= 1.25
    spectra[150] *= random.uniform(1.2, 5, 512)
    spectra[170] *= 0.5
    masks, discarded = verdicts(spectra)
    assert np.flatnonzero(discarded).tolist() == [50, 51, 52, 120, 150]
    assert masks[discarded].all() and masks[~discarded].mean() <= 0.015


@pytest.mark.parametrize("statistic", ["std", "acf1", "skew", "kurtosis"])
def test_undispersed_bursts_are_masked_and_little_else(statistic):
    random = np.random.default_rng(10)
    sky = random.standard_normal((12 * BLOCK, 672), np.float32)
    truth = np.zeros(len(sky), bool)
    for start, width in zip(range(700, len(sky), 1500), itertools.cycle([1, 2, 5, 30, 200])):
        truth[start:start + width] = True
    truth[[0, 4095, 4096, -1]] = True
    sky[truth] += 8 / np.sqrt(672)
    lines = blocks(save("a.fil", digitised(LEVEL + SIGMA * sky, random), LOVELL),
                   "--method", "robust", "--statistic", statistic)
    masked = np.zeros_like(truth)
    for first, last in (burst for line in lines for burst in line["masked_samples"]):
        masked[first:last + 1] = True
    assert masked[truth].all() and masked[~truth].sum() < 20
    assert not any(line["discard"] for line in lines)
    assert np.mean([line["masked_fraction"] for line in lines]) <= 0.015


@pytest.mark.parametrize("name", pulses.BANDS)
def test_dispersed_pulses_keep_their_signal(name):
    shapes = [(dm, width, snr) for dm, width in [(50, 1), (50, 8), (250, 4)]
              for snr in (8, 25, 100)]
    assert pulses.shares_kept(pulses.BANDS[name], shapes, 11).min() >= 0.95


def test_a_bright_pulse_as_wide_as_its_sweep_is_kept():
    assert pulses.shares_kept(LOVELL, [(50, 128, 30), (50, 128, 100)], 15).min() >= 0.95


@pytest.mark.parametrize("name", pulses.BANDS)
def test_a_pulse_that_raises_its_channels_is_neither_masked_nor_discarded(name):
    shapes = [(500, 4, 400), (500, 4, 800), (50, 4, 3000), (500, 4, 3000), (500, 64, 3000)]
    assert pulses.shares_kept(pulses.BANDS[name], shapes, 17).min() >= 0.9


@pytest.mark.parametrize("delay, together, is_kept", [(3, 1, True), (0, 1, False), (-3, 1, False),
                                                      (900, 10, False)])
def test_only_a_sweep_down_the_band_spares_its_channels(delay, together, is_kept):
    random = np.random.default_rng(18)
    sky = random.standard_normal((4 * BLOCK, 672), np.float32)
    lit = np.arange(200, 400) if together == 1 else np.r_[100:110, 300:310, 500:510]
    for offset in range(8):
        sky[3 * BLOCK + 2000 + delay * (np.arange(len(lit)) // together) + offset, lit] += 14
    last = blocks(save("a.fil", digitised(LEVEL + SIGMA * sky, random), LOVELL),
                  "--method", "robust")[-1]
    assert np.isin(lit, last["masked"]).mean() == pytest.approx(0 if is_kept else 1, abs=0.02)


def test_interference_that_moves_to_the_clean_channels_is_no_gain():
    spectra = clean_spectra(20, 512, np.random.default_rng(22))
    spoiled = np.zeros(spectra.shape, bool)
    spoiled[16, :350] = spoiled[17, 350:] = True
    masks, _ = verdicts(spectra * np.where(spoiled, 1.3, 1))
    assert masks[spoiled].all() and masks[~spoiled].mean() < 0.01


def test_channels_that_began_low_are_not_masked_once_they_recover():
    spectra = clean_spectra(80, 512, np.random.default_rng(19))
    spectra[0, 100] *= 0.7
    spectra[0, :60] *= 0.7
    spectra[:30, [200, 300, 301, 302]] *= 0.7
    masks, discarded = verdicts(spectra)
    assert masks[9:30].mean() < 0.01 and masks[38:].mean(axis=0).max() < 0.2
    assert not discarded.any()


def test_interference_shows_on_a_scalloped_bandpass():
    spectra = clean_spectra(4, 768, np.random.default_rng(20))
    spectra *= np.tile([0.7, 0.85, 0.95] + [1] * 10 + [0.95, 0.85, 0.7], 48)
    spoiled = np.arange(768) % 80 == 6
    spoiled[304:464] = True
    spectra[:, spoiled] *= 1.3
    masks, _ = verdicts(spectra)
    tops = abs(np.arange(768) % 16 - 7.5) < 6
    assert masks[:, spoiled & tops].mean() >= 0.95 and masks[:, ~spoiled].mean() <= 0.01


@pytest.mark.parametrize("subband", [slice(0, 64), slice(96, 160)], ids=str)
@pytest.mark.parametrize("is_gain", [True, False])
def test_a_step_that_the_means_share_is_gain_and_is_soon_accepted(subband, is_gain):
    random = np.random.default_rng(21)
    data = SIGMA * random.standard_normal((24 * 1024, 256), np.float32)
    level = np.full_like(data, LEVEL)
    for part in (data, level) if is_gain else (data,):
        part[8 * 1024:, subband] *= 1.3
    data[:, subband.start + 20] *= 2
    lines = blocks(save("a.fil", digitised(level + data, random), LOVELL),
                   "--method", "robust", "--block-samples", 1024)
    for line in lines[16:]:
        assert subband.start + 20 in line["masked"]
        assert len(line["masked"]) == pytest.approx(1 if is_gain else 64, abs=4)


def test_a_pulse_with_no_sweep_is_lost():
    assert pulses.shares_kept(pulses.ASKAP, [(0, 2, 30)], 12)[0] < 0.1


def test_a_search_finds_the_pulses_and_few_false_candidates():
    robust = "`robust` on `std,acf1`"
    counts = pulse_search.lovell(16, [13], {name: pulse_search.METHODS[name]
                                            for name in (IQRM, robust)})
    print(dict(counts))
    found, false = ({name: count[i] for name, count in counts.items()} for i in (0, 1))
    assert found[QUIET] >= 36 and false[QUIET] <= 3
    assert found[robust] >= 0.93 * found[IDEAL] and found[robust] > found["No mask"]
    assert 3 * false[robust] <= false[IQRM] < false["No mask"]
