"""How much cleaning leaves of bright signals in clean noise, where it should change nothing.

Usage, from tests: /usr/bin/python3 -m science.harm [--seed N] [--draws N]

A signal's strength is the dedispersed sum of its channels, weighted by its profile, in the cleaned
data with it less the cleaned data without it. A score is that over the same with no cleaning.
"""

import argparse
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from science.filters import cleaned
from science.pulses import ASKAP
from science.scenes import BLOCK
from science.search import Band
from support.programs import REAL_DATA

LOW = Band(190 - 80 / 336 * np.arange(336), 1.266e-3)
ARECIBO = Band(1774.5 - 12.5 * np.arange(64), 81.92e-6)
REAL_BURST = REAL_DATA / "frb121102_bright.npy"
LENGTH, LEVEL, SIGMA = 8 * BLOCK, 40, 4.5
SAFE = ["--keep-pulses --replace level", "--method robust", "--method robust --time-threshold 0"]


class Signal(NamedTuple):
    band: Band
    delays: np.ndarray
    shape: np.ndarray  # By time and channel before dispersion, in sigmas.
    has_noise: bool = False  # A recording takes the noise's place.


def pulse(width, at):
    profile = np.exp(-2.7726 * ((np.arange(LENGTH) - at) / width)**2)
    return profile / np.linalg.norm(profile)


def train(period, width, random):
    times = np.arange(random.uniform(0, period), LENGTH - 200, period)
    return sum(pulse(width, time) * random.lognormal(-0.125, 0.5) for time in times)


def tenth(channels, random):
    """A spectrum that fills a tenth of the band."""
    lit = round(channels / 10)
    return 1.0 * np.roll(np.arange(channels) < lit, random.integers(5, channels - lit - 5))


def scintles(channels, width, random):
    field = random.normal(size=channels + 120) + 1j * random.normal(size=channels + 120)
    return abs(np.convolve(field, np.exp(-0.693 * (np.arange(-60, 61) / width)**2), "valid"))**2


def signal(band, delays, snr, profile, spectrum):
    shape = np.outer(profile, spectrum * snr * np.sqrt(np.count_nonzero(spectrum)) / spectrum.sum())
    return Signal(band, np.rint(delays).astype(int), shape.astype("f4"))


def real_burst(random):
    shape = np.zeros((LENGTH, 64), "f4")
    start = int(BLOCK * random.uniform(3, 4))
    shape[start:start + 300] = np.load(REAL_BURST)
    return Signal(ARECIBO, np.rint(ARECIBO.delays(562)).astype(int), shape, has_noise=True)


def signals(random, band=ASKAP):
    """By name, a function that draws each."""
    channels = len(band.mhz)

    def burst(snr, delays=band.delays(500), width=4, spectrum=None):
        return signal(band, delays, snr, pulse(width, BLOCK * random.uniform(4, 6)),
                      tenth(channels, random) if spectrum is None else spectrum)

    def b0329(snr):
        return signal(band, band.delays(26.8), snr, train(564.2, 5.2, random),
                      scintles(channels, 10, random))

    return {
        "A real burst of FRB 121102": lambda: real_burst(random),
        "A tenth of the band, S/N 100": lambda: burst(100),
        "A tenth of the band, S/N 300": lambda: burst(300),
        "A scintillating burst, S/N 300":
            lambda: burst(300, width=2, spectrum=scintles(channels, 5, random)),
        "110 to 190 MHz, S/N 1000": lambda: signal(
            LOW, LOW.delays(50), 1000, pulse(8, BLOCK * random.uniform(3, 4)), np.ones(336)),
        "Like B0329+54, pulses of S/N 100": lambda: b0329(100),
        "Like B0329+54, pulses of S/N 500": lambda: b0329(500),
        "Like Vela, pulses of S/N 100": lambda: signal(
            band, band.delays(67.9), 100, train(70.5, 1.7, random), np.ones(channels)),
        "Decoy: undispersed": lambda: burst(300, band.delays(0)),
        "Decoy: sweeping up": lambda: burst(300, band.delays(500)[::-1]),
        "Decoy: at random times": lambda: burst(300, random.integers(0, 400, channels))}


def dispersed(shape, delays):
    result = np.zeros_like(shape)
    for channel in np.flatnonzero(shape.any(0)):
        result[delays[channel]:, channel] = shape[:len(shape) - delays[channel], channel]
    return result


def observe(drawn, random):
    """The 8-bit samples without the signal, and with it."""
    added = dispersed(drawn.shape, drawn.delays)
    noise = random.standard_normal(added.shape, "f4")
    both = np.where(drawn.has_noise & (added != 0), added, noise + added)
    return [np.rint(LEVEL + SIGMA * x).clip(0, 255).astype("u1") for x in (noise, both)]


def scores(drawn, random, options):
    """In %, for each string of options."""
    weights = dispersed(np.outer(drawn.shape.sum(1), drawn.shape.any(0)), drawn.delays)
    # A search removes the baseline, so a fill at another level counts for nothing.
    by_block = weights.reshape(-1, BLOCK, weights.shape[1])
    by_block -= by_block.mean(1, keepdims=True)
    pair = observe(drawn, random)

    def strength(without, with_it):
        return ((with_it.astype("f4") - without) * weights).sum(dtype="f8")

    return [100 * strength(*(cleaned(x, drawn.band, *each.split()) for x in pair)) / strength(*pair)
            for each in options]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--draws", type=int, default=12)
    arguments = parser.parse_args()
    random, table = np.random.default_rng(arguments.seed), defaultdict(list)
    options = ["", *SAFE[:2], "--method robust --filter auto"]
    for name, draw in list(signals(random).items()) * arguments.draws:
        table[name].append(scores(draw(), random, options))
    print("| |", " | ".join(f"`{o}`" if o else "Default" for o in options), "|")
    print("|---" * (len(options) + 1) + "|")
    for name, rows in table.items():
        cells = [f"{c.mean():.0f} ({c.max() if 'Decoy' in name else c.min():.0f})"
                 for c in np.transpose(rows)]
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
