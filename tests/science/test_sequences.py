"""The robust method on spectra from real telescopes."""

import numpy as np
import pytest

from science import sequences
from science.channels import verdicts
from support.programs import REAL_DATA, blocks

SEQUENCES = REAL_DATA.parent / "sequences"
pytestmark = pytest.mark.skipif(not SEQUENCES.is_dir(),
                                reason="no real sequences beside IQRM_TEST_DATA")


def test_interference_is_found_and_quiet_channels_are_kept():
    means = sequences.means([sequences.score(np.load(path)) for path in SEQUENCES.glob("*.npy")])
    for name, most in dict(quiet=0.007, start=0.018, low=0.001).items():
        assert means[name] <= most, name
    for name, least in dict(real=0.99, flares=0.99, brief=0.99, lasting=0.985, spikes=0.97,
                            flat=0.86, bump=0.83).items():
        assert means[name] >= least, name


@pytest.mark.parametrize("start", [0, 34, 35, 36])
def test_channels_that_flicker_near_zero_make_no_others_dead(start):
    np.save("a.npy", np.load(SEQUENCES / "parkes_htru.npy")[start:])
    for line in blocks("a.npy", "--rows", "--statistic", "std", "--method", "robust"):
        assert set(range(110, 127)) <= set(line["dead"]) and len(line["dead"]) <= 20


def test_interference_that_never_settles_is_found():
    spectra = np.load(SEQUENCES / "gmrt.npy")
    part = spectra[:, 86:101]
    plain = part > 1.3 * np.percentile(part, 10, axis=0)
    assert verdicts(spectra)[0][:, 86:101][plain].mean() >= 0.95


def test_a_smooth_band_end_is_kept():
    mask = verdicts(np.load(REAL_DATA / "hera_antennas.npy")[7:8])[0][0]
    # Two carriers lie in the last 80 channels.
    assert mask[:80].sum() <= 1 and mask[-80:].sum() <= 3


def test_crowded_interference_is_found_without_a_memory():
    spectrum = np.loadtxt(REAL_DATA / "meertrap_std.txt")
    clean = spectrum[560:780]
    sigmas = (spectrum - np.median(clean)) / clean.std()
    mask = verdicts(spectrum[None])[0][0]
    assert mask[sigmas > 7].mean() >= 0.99 and not mask[abs(sigmas) < 2].any()
