"""What is searched: a simulated Lovell observation, and pulses to put into it or a real one."""

import numpy as np

from science.search import LARGEST_DM, Band, Event

LOVELL = Band(1731.75 - 0.5 * np.arange(672), 256e-6)
PARKES = Band(4030.0 - 4 * np.arange(832), 512e-6)
BLOCK = 4096
LEVEL, SIGMA = 96, 10


def make_pulses(number, samples, random):
    """Near the search's threshold, and evenly spread."""
    return [Event(int((i + random.uniform(0.2, 0.8)) * samples / number),
                  random.uniform(50, LARGEST_DM), int(random.choice([2, 4, 8, 16])),
                  random.uniform(6, 12)) for i in range(number)]


def inject(data, pulses, band, sigma):
    """Adds to float samples by time and channel, whose noise is `sigma`. Time wraps around."""
    channels = np.arange(data.shape[1])
    for pulse in pulses:
        arrivals = pulse.sample + np.rint(band.delays(pulse.dm)).astype(int)
        for offset in range(pulse.width):
            data[(arrivals + offset) % len(data), channels] += (
                sigma * pulse.snr / np.sqrt(pulse.width * len(channels)))


def digitised(data, random):
    """Rounds at random, so that a faint pulse on whole numbers is not rounded away."""
    return np.concatenate([(piece + random.random(piece.shape, np.float32)).clip(0, 255)
                           .astype(np.uint8) for piece in np.array_split(data, 64)])


class Interference:
    """Adds the paper's three kinds, and two that every site has, in sigmas of the noise."""

    def __init__(self, sky, random):
        self.data, self.random = sky, random
        self.samples = len(sky)
        self.spoiled = np.zeros((self.samples // BLOCK, sky.shape[1]), bool)  # By block.
        self.burst_samples = np.zeros(self.samples, bool)
        for kind in (self.square_wave, self.saturation, self.flares, self.bursts, self.episodes):
            kind()

    def spells(self, on, off):
        """Stretches of time, with these mean lengths in seconds on and off."""
        end = 0
        while True:
            start = end + int(self.random.exponential(off / LOVELL.sample_seconds))
            end = start + 1 + int(self.random.exponential(on / LOVELL.sample_seconds))
            if start >= self.samples:
                return
            yield slice(start, min(end, self.samples))

    def add(self, time, channels, values):
        self.data[time, channels] += values
        self.spoiled[time.start // BLOCK:(time.stop - 1) // BLOCK + 1, channels] = True

    def square_wave(self):
        channels = np.flatnonzero((LOVELL.mhz > 1450) & (LOVELL.mhz < 1470))
        for time in self.spells(on=3, off=3):
            heights = self.random.uniform(1, 4) * self.random.uniform(0.5, 1, len(channels))
            self.add(time, channels, np.arange(time.start, time.stop)[:, None] % 2 * heights)

    def saturation(self):
        for first in self.random.integers(0, 668, 4):
            for time in self.spells(on=2, off=2):
                self.add(time, slice(first, first + 4), 50)

    def flares(self):
        """A few channels, for a few milliseconds."""
        for time in self.spells(on=0.004, off=0.3):
            first = self.random.integers(0, 664)
            self.add(time, slice(first, first + self.random.integers(1, 9)),
                     self.random.uniform(3, 15))

    def bursts(self):
        """The whole band, at 8 to 50 sigmas in the sum of the channels."""
        for time in self.spells(on=0.001, off=2):
            self.data[time] += self.random.uniform(8, 50) / np.sqrt(self.data.shape[1])
            self.burst_samples[time] = True

    def episodes(self):
        """The whole band flickers, for 2% of the time."""
        for start in range(0, self.samples, 64 * BLOCK):
            length = min(64 * BLOCK, self.samples - start) // 50 // 8 * 8
            start += self.random.integers(40 * length // 2, 48 * length)
            flicker = np.repeat(self.random.exponential(1, length // 8), 8)
            self.add(slice(start, start + length), slice(None), flicker[:, None])


def lovell(blocks, seed):
    """Returns the pulses, the observation without and with interference, and the latter with
    exactly its spoiled channels and samples replaced."""
    random = np.random.default_rng(seed)
    data = random.standard_normal((blocks * BLOCK, len(LOVELL.mhz)), np.float32)
    pulses = make_pulses(3 * blocks, len(data), random)
    inject(data, pulses, LOVELL, 1)
    bandpass = (0.85 + 0.15 * np.sin(np.linspace(0, np.pi, data.shape[1]))).astype(np.float32)

    def record():
        return digitised((LEVEL + SIGMA * data) * bandpass, np.random.default_rng(seed))

    quiet = record()
    truth = Interference(data, random)
    noisy = record()
    data[np.repeat(truth.spoiled, BLOCK, axis=0) | truth.burst_samples[:, None]] = 0
    for block in np.flatnonzero(truth.spoiled.all(axis=1)):
        data[block * BLOCK:(block + 1) * BLOCK] = random.standard_normal((BLOCK, data.shape[1]))
    return pulses, quiet, noisy, record()
