#!/usr/bin/python3
"""Times the programs. Usage: programs_bench.py [files|pulses|wide|robust|silence|raw|beams]..."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.files import split_filterbank, write_filterbank  # noqa: E402
from support.programs import BIN, Server, http_get, iqrm  # noqa: E402

MEERTRAP = ["--beams", 768, "--connections", 66]


def load(target, *options):
    return json.loads(iqrm("load", "--server", target, "--format", "json", "--no-fallback",
                           *options).stdout)


def measure(name, *options, scrape_seconds=None):
    with Server() as server, ThreadPoolExecutor() as pool:
        before = server.cpu_seconds()
        running = pool.submit(load, server.target, *options)
        while wait([running], scrape_seconds).not_done:
            http_get(server.metrics_url)
        report = running.result()
        cost = (server.cpu_seconds() - before) / report["answered"]
        latency = ", ".join(f"{k} {v:.2f}" for k, v in report["latency_ms"].items())
        print(f"{name}: {report['answered']} masks at {report['masks_per_second']:.0f}/s, "
              f"{cost * 1e6:.0f} us of server CPU each, peak {server.peak_memory() / 1e6:.0f} MB; "
              f"{latency} ms")


def wide():
    measure("768 beams of 4096 channels flat out", *MEERTRAP, "--period", 0, "--channels", 4096)


def robust():
    options = ["--method", "robust", "--no-check", *MEERTRAP]
    measure("768 robust beams flat out", *options, "--period", 0)
    measure("768 robust beams at one instant", *options, "--burst", "--duration", 20)


def silence():
    measure("after 1 to 3 s of silence", "--beams", 1, "--jitter", 2, "--duration", 210)


def beams():
    many = ["--beams", 7680, "--connections", 66]
    measure("7680 beams flat out", *many, "--period", 0)
    measure("7680 beams at one instant, scraped every 5 s", *many, "--burst", "--duration", 20,
            scrape_seconds=5)


def raw():
    options = ["--send", "raw", "--beams", 4, "--connections", 2, "--period", 0, "--duration", 3]
    with Server() as server, subprocess.Popen([BIN / "iqrm_null_server"],
                                              stdout=subprocess.PIPE) as null:
        try:
            nothing = f"127.0.0.1:{int(null.stdout.readline())}"
            runs = [(load(server.target, *options), load(nothing, *options, "--no-check"))
                    for _ in range(3)]
        finally:
            null.kill()
        own, other = (statistics.median(run[i]["bytes_per_second"] for run in runs) for i in (0, 1))
        cost = server.cpu_seconds() / sum(run[0]["answered"] for run in runs)
    print(f"raw 4 MiB blocks: {own / 1e9:.2f} GB/s, {own / other:.0%} of the null service's "
          f"{other / 1e9:.2f}; {cost * 1e3:.2f} ms of server CPU each")


def time_in_turn(commands, output):
    """Prints each command's median time, and its ratio to that of the first."""
    times = {name: [] for name in commands}
    for _ in range(15):
        for name, command in commands.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times[name].append(time.perf_counter() - start)
            output.unlink(missing_ok=True)
    first = next(iter(times))
    for name, own in times.items():
        ratio = statistics.median(a / b for a, b in zip(own, times[first]))
        print(f"  {name}: {statistics.median(own):.3f} s, {ratio:.2f} times {first}'s; runs took "
              f"{min(own):.3f} to {max(own):.3f} s", flush=True)


def files():
    with tempfile.TemporaryDirectory() as directory:
        source, copy = Path(directory, "in.fil"), Path(directory, "out.fil")
        dd = {"dd": ["dd", f"if={source}", "of=/dev/null", "bs=1M"]}

        def own(*lines):
            return {line: [BIN / "iqrm", *line.split(), source] for line in lines}

        def simulate(bits):
            print(f"1 GiB of {bits} bits")
            iqrm("simulate", "--samples", 2**23 // bits, "--bits", bits, "-o", source)
            subprocess.run(["sync", source], check=True)

        simulate(8)
        cleans = [f"clean -o /dev/null {options}{threads}"
                  for options in ("", "--replace level", "--method robust",
                                  "--method robust --filter auto")
                  for threads in ("", " --threads 1")]
        time_in_turn(dd | own("mask", "mask --threads 1", "mask --method robust",
                              "mask --method robust --threads 1", *cleans), copy)
        time_in_turn({"cp": ["cp", "--reflink=never", source, copy]}
                     | own(f"clean -o {copy}", f"clean -o {copy} --threads 1"), copy)
        simulate(32)
        time_in_turn(dd | own("mask", "mask --threads 1"), copy)


def pulses():
    """On 512 MiB with RFI in 110 of 1024 channels, which each row gives as times the noise."""
    random = np.random.default_rng(0)
    spoiled, shape = random.choice(1024, 110, replace=False), (4 * 4096, 110)
    with tempfile.TemporaryDirectory() as directory:
        source = Path(directory, "in.fil")
        for name, gains in {"Steady": random.uniform(2, 4, 110),
                            "Faint": random.uniform(1.1, 3, 110),
                            "Impulses": np.where(random.random(shape) < 16 / 4096, 20, 1)}.items():
            sigmas = random.normal(size=(shape[0], 1, 1024))
            sigmas[:, 0, spoiled] *= gains
            head, body = split_filterbank(
                write_filterbank(source, (128 + 6 * sigmas).round().clip(1, 255)))
            source.write_bytes(head + body * 32)
            print(name)
            for command in ["mask"], ["clean", "-o", "/dev/null"]:
                time_in_turn({f"{command[0]} {option}": [BIN / "iqrm", *command, *option.split(),
                                                         "--threads", "1", source]
                              for option in ("", "--keep-pulses")},
                             Path(directory, "none"))


if __name__ == "__main__":
    rows = {row.__name__: row for row in (files, pulses, wide, robust, silence, raw, beams)}
    if not set(sys.argv[1:]) <= set(rows):
        sys.exit(__doc__)
    for name in sys.argv[1:] or rows:
        rows[name]()
