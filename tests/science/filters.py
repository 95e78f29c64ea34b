"""The tables of docs/validation.md. All but `pulsars` need IQRM_TEST_DATA.

Usage, from tests: /usr/bin/python3 -m science.filters [pulses|bursts|bits|pulsars]...
Set FILTOOL to the path of PulsarX's filtool, and `pulses` scores that too.
"""

import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from science.pulse_score import (COLUMNS, boxcars, dedispersed, less_baseline, score,
                                 trimmed_sigma)
from science.scenes import LEVEL, SIGMA, digitised
from science.search import Band
from support.files import keyword, split_filterbank, unpack, write_filterbank
from support.programs import REAL_DATA, iqrm

FILTERS = ("none", "auto", "zero-dm")
PARKES_FILE, ASKAP_FILE = "parkes_8bit_1.fil", "28.fil"
BURST_DMS = {ASKAP_FILE: 475, "frb121102.fil": 565}
L_BAND = Band(1712 - 856 / 128 * (np.arange(128) + 0.5), 306e-6)


def read(name):
    """The samples and the band of a real 8-bit file."""
    head, body = split_filterbank(REAL_DATA / name)
    channels, top, step, seconds = (
        struct.unpack_from(kind, head.partition(keyword(key))[2])[0]
        for key, kind in (("nchans", "i"), ("fch1", "d"), ("foff", "d"), ("tsamp", "d")))
    return (np.frombuffer(body, np.uint8).reshape(-1, channels),
            Band(top + step * np.arange(channels), seconds))


def white_noise(shape):
    return np.random.default_rng(0).normal(128, 20, shape).round().clip(0, 255).astype(np.uint8)


def through(program, data, band, bits=8):
    """`program` takes a filterbank's path, and returns that of its cleaned copy."""
    with tempfile.TemporaryDirectory() as directory:
        source = write_filterbank(Path(directory, "in.fil"), data[:, None], bits, fch1=band.mhz[0],
                                  foff=band.mhz[1] - band.mhz[0], tsamp=band.sample_seconds)
        body = split_filterbank(program(source))[1]
    return unpack(body, bits, (len(body) * 8 // bits // data.shape[1], data.shape[1]))


def cleaned(data, band, *options, bits=8):
    def program(source):
        iqrm("clean", source, "-o", source.with_stem("out"), *options)
        return source.with_stem("out")
    return through(program, data, band, bits)


def filtool(source):
    subprocess.run([os.environ["FILTOOL"], "-z", "kadaneF", "4", "8", "zdot",
                    "-o", source.with_name("out"), "-f", source], check=True, capture_output=True)
    return source.with_stem("out_01")


def print_row(name, values, digits=0):
    print(f"| {name} |", " | ".join(f"{value:.{digits}f}" for value in values), "|", flush=True)


def pulses():
    parkes = read(PARKES_FILE)
    inputs = {"Parkes": parkes, "ASKAP": read(ASKAP_FILE),
              "White noise": (white_noise(parkes[0].shape), parkes[1])}
    rows = [f"--filter {name}" for name in FILTERS] + [
        f"--method robust --time-threshold 0 --filter {name}" for name in FILTERS[:2]] + [
        f"--method robust --filter {name}" for name in FILTERS[:2]]
    for title, (data, band) in inputs.items():
        print(f"| {title} |", " | ".join(COLUMNS), "|")
        for row in rows:
            print_row(row, score(data, band, lambda x: cleaned(x, band, *row.split())).values(), 1)
        if "FILTOOL" in os.environ:
            print_row("filtool", score(data, band, lambda x: through(filtool, x, band)).values(), 1)


def burst_snr(name, *options):
    """The best boxcar at the DM of the file's own burst."""
    data, band = read(name)
    delays = np.rint(band.delays(BURST_DMS[name])).astype(int)
    series = dedispersed(cleaned(data, band, *options), delays, len(data) - delays.max())
    sums = (boxcars(less_baseline(series, 1024), 2**power) for power in range(7))
    return max(each.max() / trimmed_sigma(each) for each in sums)


def bursts():
    print("| S/N |", " | ".join(FILTERS), "|")
    for name in BURST_DMS:
        for method in "iqrm", "robust":
            print_row(f"{name}, {method}",
                      (burst_snr(name, "--method", method, "--filter", f) for f in FILTERS), 1)


def bits():
    data, band = read(PARKES_FILE)
    mean, sigma = data.mean(axis=0), data.std(axis=0)
    print("| Bits |", " | ".join(FILTERS), "|")
    for depth, sigmas_per_count in (4, 0.335), (2, 1), (1, 1):
        def clean(x, name):
            counts = np.floor((x - mean) / sigma / sigmas_per_count + 2**(depth - 1))
            return cleaned(counts.clip(0, 2**depth - 1), band, "--filter", name, bits=depth)
        print_row(depth, (score(data, band, lambda x: clean(x, f))["usual"] for f in FILTERS))


def folded_snr(data, delays, period, width):
    """The noise is that of the same series, less its pulsar, folded at other periods."""
    series = dedispersed(data, delays, len(data) - delays.max())
    series = less_baseline(series, max(1024, 8 * width))
    times = np.arange(len(series))

    def fold(values, length):
        profile = np.bincount(times % length, values) / np.bincount(times % length)
        return profile - profile.mean()

    profile = fold(series, period)
    rest = series - profile[times % period]
    others = [boxcars(fold(rest, period + more), width) for more in range(1, 33)]
    return profile[:width].sum() / np.concatenate(others).std()


def pulsar_shares(period, width, dm, snr, ripple, samples=2**17):
    """The folded S/N with each filter, in % of that with none."""
    random = np.random.default_rng(17)
    delays = np.rint(L_BAND.delays(dm)).astype(int)
    is_on = (np.arange(samples)[:, None] - delays) % period < width
    sky = random.standard_normal(is_on.shape, np.float32) + is_on * (snr / np.sqrt(is_on.sum()))
    if ripple:
        # Its power falls as 1/f, and equals the noise's in the band's sum at periods of 32 samples.
        power = 1 / 32 / np.fft.rfftfreq(samples).clip(1e-4) / len(delays)
        sky += np.fft.irfft(np.fft.rfft(random.standard_normal(samples)) * power**0.5)[:, None]
    data = digitised(LEVEL + SIGMA * sky, random)
    found = [folded_snr(cleaned(data, L_BAND, "--filter", name), delays, period, width)
             for name in FILTERS]
    return dict(zip(FILTERS[1:], 100 * np.array(found[1:]) / found[0]))


def pulsars():
    print("| Pulsar | auto | zero-dm | With ripple: auto | zero-dm |")
    for name, period, width in ("4.9 ms", 16, 2), ("1 s", 3268, 100):
        for dm, snr in (3, 30), (30, 30), (300, 30), (3, 300), (30, 300):
            print_row(f"{name}, DM {dm}, S/N {snr}",
                      [share for ripple in (False, True)
                       for share in pulsar_shares(period, width, dm, snr, ripple).values()])


if __name__ == "__main__":
    tables = {table.__name__: table for table in (pulses, bursts, bits, pulsars)}
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(__doc__)
    for name in sys.argv[1:] or tables:
        tables[name]()
