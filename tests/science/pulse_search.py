"""Repeats the IQRM paper's search in simulation, and prints the table of docs/validation.md.

Usage, from tests: /usr/bin/python3 -m science.pulse_search [--blocks N] [--seeds N]
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from science import scenes
from science.search import count, search
from support.files import split_filterbank, write_filterbank
from support.programs import REAL_DATA, iqrm, masks

QUIET, IDEAL = "No interference", "A perfect mask"
IQRM, ROBUST = "IQRM on `acf1`", "`robust` on `acf1`"
METHODS = {IQRM: ["--statistic", "acf1"],
           "IQRM on `std,acf1`": ["--statistic", "std,acf1"],
           ROBUST: ["--method", "robust", "--statistic", "acf1"],
           "`robust` on `std`": ["--method", "robust"],
           "`robust` on `std,acf1`": ["--method", "robust", "--statistic", "std,acf1"]}
CRAB_DM = 56.8


def save(path, data, band):
    write_filterbank(path, data[:1, None], fch1=band.mhz[0], foff=band.mhz[1] - band.mhz[0],
                     tsamp=band.sample_seconds, tail=data[1:].tobytes())
    return path


def load(path, channels):
    return np.frombuffer(split_filterbank(path)[1], np.uint8).reshape(-1, channels)


def treatments(data, band, methods):
    """Yields each name and its data. All fill in the same way, so only the masks differ."""
    yield "No mask", data
    with tempfile.TemporaryDirectory() as directory:
        source, cleaned = save(Path(directory, "in.fil"), data, band), Path(directory, "out.fil")
        early = masks(save(cleaned, data[:len(data) // 4], band), "--statistic", "acf1")
        times_masked = np.bincount([channel for mask in early for channel in mask])
        often = np.flatnonzero(times_masked > len(early) / 4)
        static = ["--threshold", 1e30, "--ignore", ",".join(map(str, often))]
        for name, options in {"A static mask": static, **methods}.items():
            iqrm("clean", source, "-o", cleaned, "--replace", "level", *options)
            yield name, load(cleaned, data.shape[1])


def lovell(blocks, seeds, methods=METHODS):
    """The pulses found and the false candidates, by treatment."""
    counts = defaultdict(lambda: np.zeros(2, int))
    for seed in seeds:
        pulses, quiet, noisy, ideal = scenes.lovell(blocks, seed)
        for some in [(QUIET, quiet)], treatments(noisy, scenes.LOVELL, methods), [(IDEAL, ideal)]:
            for name, data in some:
                counts[name] += count(pulses, search(data, scenes.LOVELL), scenes.LOVELL, len(data))
    return counts


def parkes(seeds, methods=METHODS):
    """The same for the real file, with ten new pulses for each seed."""
    real = load(REAL_DATA / "parkes_8bit_1.fil", len(scenes.PARKES.mhz)).astype(np.float32)
    sigma = np.median(real.std(axis=0))
    counts = defaultdict(lambda: np.zeros(2, int))
    for seed in seeds:
        random = np.random.default_rng(seed)
        pulses = scenes.make_pulses(10, len(real), random)
        quiet, noisy = random.normal(128, sigma, real.shape), real.copy()
        for data in quiet, noisy:
            scenes.inject(data, pulses, scenes.PARKES, sigma)
        for name, data in [(QUIET, scenes.digitised(quiet, random)),
                           *treatments(scenes.digitised(noisy, random), scenes.PARKES, methods)]:
            # The telescope was pointing at the Crab pulsar, whose pulses are not false.
            candidates = [c for c in search(data, scenes.PARKES) if abs(c.dm - CRAB_DM) > 2]
            counts[name] += count(pulses, candidates, scenes.PARKES, len(data))
    return counts


def print_table(title, counts):
    print(f"| {title} | Pulses | Share | False candidates |\n|---|---|---|---|")
    for name, (found, false) in counts.items():
        print(f"| {name} | {found} | {found / counts[QUIET][0]:.0%} | {false:,} |")
    print(flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=64, help="in each Lovell observation")
    parser.add_argument("--seeds", type=int, default=4, help="Lovell observations")
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    first, seeds = options.first_seed, options.seeds
    print_table(f"Lovell, {3 * options.blocks * seeds} injected",
                lovell(options.blocks, range(first, first + seeds)))
    if REAL_DATA.is_dir():
        print_table(f"Parkes, {50 * seeds} injected", parkes(range(first, first + 5 * seeds)))
    else:
        print("No Parkes table: set IQRM_TEST_DATA.")


if __name__ == "__main__":
    main()
