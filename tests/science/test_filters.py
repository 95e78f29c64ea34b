"""What the filters promise, on the experiments in docs/validation.md."""

import pytest

from science import filters
from science.filters import ASKAP_FILE, PARKES_FILE, cleaned
from science.pulse_score import score
from science.scenes import PARKES


def assert_auto_keeps(data, band, least):
    shares = score(data, band, lambda x: cleaned(x, band, "--filter", "auto"))
    assert {name: shares[name] for name in least if shares[name] < least[name]} == {}


def test_pulses_in_white_noise_are_not_taken_for_ripple():
    assert_auto_keeps(filters.white_noise((4096, 832)), PARKES,
                      {"usual": 100, "low DM": 92, "wide": 100, "bright": 100})


@pytest.mark.parametrize("name, least", [
    (PARKES_FILE, {"usual": 82, "tuned": 85, "low DM": 65, "wide": 35, "bright": 80}),
    (ASKAP_FILE, {"usual": 91, "wide": 72, "bright": 92})])
def test_pulses_in_real_ripple_gain(real, name, least):
    assert_auto_keeps(*filters.read(name), least)


@pytest.mark.parametrize("name", filters.BURST_DMS)
def test_real_bursts_keep_their_snr(real, name):
    assert filters.burst_snr(name, "--filter", "auto") > 0.97 * filters.burst_snr(name) > 10


def test_a_faint_pulsar_of_low_dm_survives_auto_and_not_zero_dm():
    shares = filters.pulsar_shares(3268, 100, 3, 30, ripple=False)
    assert shares["auto"] > 97 and shares["zero-dm"] < 50
