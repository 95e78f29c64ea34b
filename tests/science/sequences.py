"""Scores both methods on real sequences of `std` spectra, with a block in each row of a .npy.

Usage, from tests: /usr/bin/python3 -m science.sequences FILE...

The reference is worked out afterwards from the whole sequence, and uses no method under test. A
quiet channel never strays 4.5 sigma from its own median, and does not stand above its neighbours.
Interference is added to the real values. docs/validation.md explains each score.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from science.channels import verdicts


def reference(x):
    """The noise of log x; the live channels; the quiet cells; the flaring cells."""
    live = x > 0.05 * np.nanmedian(x)
    logs = np.log(np.where(live, x, np.nan))
    with warnings.catch_warnings(action="ignore"):  # Of channels that are never live.
        level = np.nanmedian(logs, 0)
        change = logs - level
        change -= np.nanmedian(change, 1, keepdims=True)
        widest = np.nanmax(abs(change), 0)
    sigma = 1.48 * np.nanmedian(abs(change))
    known = np.isfinite(level)
    window = min(31, known.sum() // 4 | 1)
    around = sliding_window_view(np.pad(level[known], window // 2, "edge"), window)
    height = np.full(len(level), np.nan)
    height[known] = level[known] - np.median(around, 1)
    usable = live.mean(0) > 0.9
    quiet = (widest < 4.5 * sigma) & (height < 2 * max(sigma, 1.48 * np.nanmedian(abs(height))))
    return sigma, np.flatnonzero(usable), live & quiet & usable, live & (change > 8 * sigma)


def scenes(quiet, usable, sigma, rng):
    """Each scene's name, and what it adds to log x."""
    rows, channels = quiet.shape
    strong, t = max(10 * sigma, np.log(1.3)), np.arange(rows)[:, None]

    def band(share, shape=np.ones):
        width, edge = max(2, int(share * len(usable))), len(usable) // 10
        first, profile = rng.integers(edge, len(usable) - width - edge + 1), np.zeros(channels)
        profile[usable[first:first + width]] = shape(width)
        return profile

    yield "flares", (t >= rows // 4) * (rng.random(quiet.shape) < 0.05) * quiet * 8 * sigma
    yield "brief", (abs(t - rows // 2 - 2) <= 2) * band(0.3) * 8 * sigma
    yield "lasting", (t >= rows // 3) * band(0.3) * strong
    chosen = rng.choice(np.flatnonzero(quiet.any(0)), max(1, len(usable) // 20))
    yield "spikes", (t >= 0) * np.isin(np.arange(channels), chosen) * strong
    yield "flat", (t >= 0) * band(0.2) * strong
    yield "bump", (t >= 0) * band(0.2, lambda n: np.hanning(n + 2)[1:-1]) * 1.5 * strong


def score(x, method="robust", repeats=4):
    """Each score's name, and the share of its cells that are masked."""
    def mask(spectra):
        return verdicts(spectra, method)[0]

    x, rng = x[:120].astype(float), np.random.default_rng(1)
    sigma, usable, quiet, flaring = reference(x)
    plain, late = mask(x), -(len(x) // 3)
    starts = range(0, len(x) * 3 // 5, max(1, len(x) // 60))
    dipped = rng.choice(np.flatnonzero(quiet.all(0) & (plain.mean(0) < 0.1)), 3, replace=False)
    low = x.copy()
    low[0, dipped] *= 0.7
    found = {}
    for _ in range(repeats):
        for name, added in scenes(quiet, usable, sigma, rng):
            spoiled = quiet & (added > added.max() / 2)
            found.setdefault(name, []).append(mask(x * np.exp(added))[spoiled])
    return {"quiet": plain[quiet].mean(),
            "start": max(mask(x[s:])[late:][quiet[late:]].mean() for s in starts),
            "low": mask(low)[17:, dipped].mean(),
            "real": plain[flaring].mean() if flaring.sum() >= 20 else np.nan,
            } | {name: np.concatenate(cells).mean() for name, cells in found.items()}


def means(scores):
    return {name: np.nanmean([row[name] for row in scores]) for name in scores[0]}


def main():
    paths = [Path(name) for name in sys.argv[1:]] or sys.exit(__doc__)
    rows = {path.stem: score(np.load(path)) for path in paths}
    rows["Mean"] = means(list(rows.values()))
    rows["IQRM's mean"] = means([score(np.load(path), "iqrm") for path in paths])
    print("| % |", " | ".join(rows["Mean"]), "|\n" + "|---" * (len(rows["Mean"]) + 1) + "|")
    for name, row in rows.items():
        print(f"| {name} |", " | ".join(f"{100 * share:.1f}" for share in row.values()), "|")


if __name__ == "__main__":
    main()
