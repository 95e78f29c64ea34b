"""How much S/N a dispersed pulse keeps when `robust` cleans its file.

Usage, from tests: /usr/bin/python3 -m science.pulses
"""

import tempfile
from pathlib import Path

import numpy as np

from science.pulse_search import load, save
from science.scenes import BLOCK, LEVEL, LOVELL, SIGMA, digitised, inject
from science.search import Band, Event
from support.programs import iqrm

MEERKAT = Band(1712 - 856 / 1024 * (np.arange(1024) + 0.5), 306e-6)
ASKAP = Band(1465.0 - np.arange(336), 1.266e-3)
BANDS = {"MeerKAT": MEERKAT, "Lovell": LOVELL, "ASKAP": ASKAP}


def shares_kept(band, shapes, seed):
    """One file, with a pulse of each (dm, width, snr) at a random place in every second block.

    Each share compares the noiseless pulse with and without the masks that its file was given,
    and so has no noise of its own.
    """
    random = np.random.default_rng(seed)
    pulses = [Event(int((2 * i + 1 + random.random()) * BLOCK), *shape)
              for i, shape in enumerate(shapes)]
    sky = random.standard_normal(((2 * len(shapes) + 2) * BLOCK, len(band.mhz)), np.float32)
    inject(sky, pulses, band, 1)
    # Only a replaced sample can be 0 after cleaning.
    data = np.maximum(digitised(LEVEL + SIGMA * sky, random), 1)
    with tempfile.TemporaryDirectory() as directory:
        path = save(Path(directory, "in.fil"), data, band)
        iqrm("clean", path, "-o", path.with_stem("out"), "--method", "robust",
             "--replace", "constant", "--value", 0)
        kept = load(path.with_stem("out"), len(band.mhz)) > 0
    return np.array([share_kept(kept, pulse, band) for pulse in pulses])


def share_kept(kept, pulse, band):
    """The signal that is left, over the root of the noise that is left around it."""
    delays = np.rint(band.delays(pulse.dm)).astype(int)
    times = pulse.sample + np.arange(-256, 256 + pulse.width)
    left = kept[(times[:, None] + delays) % len(kept), np.arange(len(delays))].mean(axis=1)
    # A pulse whose own channels are masked gains nothing from the lower noise.
    return left[256:-256].mean() / np.sqrt(max(left.mean(), 0.98))


def print_table(title, rows, columns, shape_of):
    print(f"| {title} |", " | ".join(map(str, columns)), "|\n" + "|---" * (len(columns) + 1) + "|")
    for name, band, row in rows:
        cells = [shares_kept(band, [shape_of(row, column)] * 10, [1220, row, column])
                 for column in columns]
        print(f"| {name} |", " | ".join(f"{c.mean():.0%} ({c.min():.0%})" for c in cells), "|",
              flush=True)
    print()


def main():
    print_table("DM, at S/N 30", [(f"{name}, width {width}", band, width)
                                  for name, band in BANDS.items() for width in (2, 16)],
                (1, 2, 5, 10, 20, 50), lambda width, dm: (dm, width, 30))
    print_table("S/N, at width 4", [(f"{name}, DM {dm}", band, dm)
                                    for name, band in BANDS.items() for dm in (50, 500)],
                (8, 100, 200, 400, 800, 3000), lambda dm, snr: (dm, 4, snr))


if __name__ == "__main__":
    main()
