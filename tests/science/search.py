"""A small single-pulse search: dedisperse, convolve with boxcars, and cluster."""

from dataclasses import dataclass

import numpy as np

THRESHOLD = 6
LARGEST_DM = 350
WIDTHS = (1, 2, 4, 8, 16, 32)
GULP = 16384  # Samples searched, and normalised, together.
CELL_TRIALS, CELL_SAMPLES = 16, 64  # A candidate is the best of its cell and the eight around.
TRIAL_STEP = 2  # In samples of sweep across the band.


@dataclass(frozen=True)
class Band:
    mhz: np.ndarray  # Falling.
    sample_seconds: float

    def delays(self, dm):
        """In samples after the top of the band."""
        return 4148.808 * dm * (self.mhz**-2 - self.mhz[0]**-2) / self.sample_seconds


@dataclass(frozen=True)
class Event:
    """A pulse or a candidate."""

    sample: int  # At the top of the band.
    dm: float
    width: int
    snr: float


def dedisperse(data, delays):
    """Row k sums the channels along a sweep of k samples, up to that of `delays`.

    This is the fast DM transform (Zackay and Ofek, arXiv:1411.5373). Time wraps around.
    """
    if len(data) == 1:
        return data
    half = len(data) // 2
    upper, lower = dedisperse(data[:half], delays[:half]), dedisperse(data[half:], delays[half:])
    longest = delays[-1] - delays[0]
    sums = np.empty((int(np.ceil(longest)) + 1, data.shape[1]), np.float32)
    for sweep, row in enumerate(sums):
        within, shift = np.rint((delays[[half - 1, half]] - delays[0]) / longest * sweep)
        a = upper[min(int(within), len(upper) - 1)]
        b = lower[min(sweep - int(shift), len(lower) - 1)]
        shift = int(shift) % len(row)
        np.add(a[:len(row) - shift], b[shift:], out=row[:len(row) - shift])
        np.add(a[len(row) - shift:], b[:shift], out=row[len(row) - shift:])
    return sums


def best_in_cells(series, length):
    """The S/N, trial, sample and width of the best boxcar in each cell of one row of cells."""
    pieces = series[:, :length].reshape(len(series), -1, 512)
    levels = np.median(pieces[..., ::4], axis=2)
    centres = np.arange(levels.shape[1]) * 512 + 256
    sums = series - np.array([np.interp(np.arange(series.shape[1]), centres, row)
                              for row in levels], np.float32)
    best, white = np.zeros((length // CELL_SAMPLES, 4)), 0
    for width in WIDTHS:
        if width > 1:
            sums = sums + np.roll(sums, -(width // 2), axis=1)
        some = sums[::2, :length:5]
        level = np.median(some)
        # The scatter of few wide boxcars can come out below that of white noise.
        sigma = max(1.4826 * np.median(abs(some - level)), white * np.sqrt(width))
        white = white or sigma
        peaks = (sums[:, :length].max(axis=0).reshape(-1, CELL_SAMPLES) - level) / sigma
        for cell in np.flatnonzero(peaks.max(axis=1) > np.maximum(best[:, 0], THRESHOLD)):
            sample = cell * CELL_SAMPLES + peaks[cell].argmax()
            best[cell] = peaks[cell].max(), sums[:, sample].argmax(), sample, width
    return best


def search(data, band):
    """The candidates in samples by time and channel, whose length is a multiple of 512."""
    delays = band.delays(LARGEST_DM)
    gulp = min(GULP, len(data))
    overlap = 0 if gulp == len(data) else int(delays[-1]) + 2 * WIDTHS[-1]
    gulps = []
    for start in range(0, len(data), gulp):
        length = min(gulp, len(data) - start)
        piece = np.take(data, range(start, start + length + overlap), axis=0, mode="wrap")
        trials = dedisperse(np.ascontiguousarray(piece.T).astype(np.float32), delays)[::TRIAL_STEP]
        gulps.append([best_in_cells(trials[first:first + CELL_TRIALS], length)
                      + [0, first, start, 0] for first in range(0, len(trials), CELL_TRIALS)])
    cells = np.concatenate(gulps, axis=1)
    snr = np.pad(cells[..., 0], 1)
    around = np.lib.stride_tricks.sliding_window_view(snr, (3, 3)).max(axis=(2, 3))
    return [Event(int(sample), trial * TRIAL_STEP * LARGEST_DM / delays[-1], int(width), snr)
            for snr, trial, sample, width in cells[(cells[..., 0] == around) & (around > 0)]]


def count(pulses, candidates, band, samples):
    """The pulses that were found, and the candidates that are no pulse."""
    if not pulses or not candidates:
        return 0, len(candidates)
    sweep = band.delays(1)[-1]
    put_in = np.array([[p.sample, p.dm, p.width, p.snr] for p in pulses])
    start, dm, width, snr = put_in.T[..., None]
    seen = np.array([[c.sample + c.width / 2, c.dm, c.snr] for c in candidates]).T[:, None]
    # How far the candidate's track lies from the pulse's, at the top and at the bottom of the band.
    top = (seen[0] - start - width / 2 + samples / 2) % samples - samples / 2
    bottom = top + (seen[1] - dm) * sweep
    apart, close = np.maximum(abs(top), abs(bottom)), 2 * width + 6
    found = (apart <= close) & (seen[2] < snr + 5)
    # A pulse shows again, fainter, on tracks that run along a part of its own.
    crosses = (top * bottom <= 0) | (np.minimum(abs(top), abs(bottom)) <= close)
    echo = crosses & (apart <= 16 * close) & (seen[2] < snr + 2)
    return int(found.any(axis=1).sum()), int((~(found | echo).any(axis=0)).sum())
