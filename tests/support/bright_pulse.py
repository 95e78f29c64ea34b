"""Three blocks of noise. The last has a pulse that is bright enough to get its channels masked."""

import numpy as np

from support.files import write_filterbank

BLOCK, BAND = 2048, (1500.0, -1.0)
LIT = [channel for channel in range(40, 60) if channel != 50]
SPOILED = [50, 100]  # By steady interference, which the pulse crosses in the first.
ARRIVALS = 700 + np.rint(3e9 * ((1500 - np.arange(128.)) ** -2 - 1500. ** -2)).astype(int)
FLAGS = ["--block-samples", BLOCK, "--threshold", 5, "--radius", 40]


def pulse_blocks(arrivals=ARRIVALS):
    sigmas = np.random.default_rng(5).standard_normal((3, BLOCK, 128))
    sigmas[:, :, SPOILED] *= 2
    for channel in range(40, 60):
        sigmas[2, arrivals[channel]:arrivals[channel] + 4, channel] += 22
    return (100 + 6 * sigmas).round().clip(0, 255).astype(np.uint8)


def pulse_file(path="pulse.fil", arrivals=ARRIVALS):
    return write_filterbank(path, pulse_blocks(arrivals).reshape(-1, 1, 128),
                            fch1=BAND[0], foff=BAND[1])
