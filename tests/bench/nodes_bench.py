#!/usr/bin/python3
"""What a mask costs the server and its nodes, when 64 processes each have 12 beams.

Usage: nodes_bench.py [cpp|c|python|frozen]...

A node is started as `NODE KIND TARGET NAME`. It says "ready", and reads when to start, for how
many seconds, and its period, of which 0 is flat out. It then prints its CPU seconds, and how long
each round of its beams took.
"""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.programs import BIN, BUILD, Server  # noqa: E402

NODES, BEAMS, SECONDS = 64, 12, 8


def python_node(kind, target, name):
    sys.path.insert(0, str(BUILD / "python"))
    import iqrm_client

    spectra = np.random.default_rng(int(name)).normal(10, 0.1, (BEAMS, 1024)).astype("f4")
    requests = [iqrm_client.Request(spectrum=spectrum, beam=f"{name}/{beam}", band=(1712, -0.836))
                for beam, spectrum in enumerate(spectra)]
    client = iqrm_client.Client(target, compute="here" if kind == "python here" else "server")
    client.wait_until_connected()
    start, seconds, period = map(float, input("ready\n").split())
    cpu, due, delays = time.process_time(), start, []
    while due < start + seconds:
        time.sleep(max(0, due - time.time()))
        due = due if period else time.time()
        results = (list(map(iqrm_client.result, requests)) if kind == "python alone"
                   else client.mask_many(requests))
        assert not any(result.error for result in results)
        delays.append(time.time() - due)
        due += period
    print(time.process_time() - cpu, *delays, flush=True)


def run(kind, period, count=NODES, seconds=SECONDS, is_frozen=False):
    """The server's and the nodes' CPU in microseconds a mask, and each node's delays."""
    program = [sys.executable, __file__, "node"] if "python" in kind else [BIN / "iqrm_node"]
    with Server() as server:
        nodes = [subprocess.Popen([*program, kind, server.target, str(i)], text=True,
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                 for i in range(count)]
        try:
            assert all(node.stdout.readline() == "ready\n" for node in nodes)
            if is_frozen:
                server.halt()
            start, before = time.time() + 0.5, server.cpu_seconds()
            for node in nodes:
                print(start, seconds, period, file=node.stdin, flush=True)
            lines = [np.array(node.stdout.readline().split(), float) for node in nodes]
            used = server.cpu_seconds() - before
        finally:
            server.process.send_signal(signal.SIGCONT)
            for node in nodes:
                node.kill()
                node.wait()
    millions = BEAMS * sum(len(line) - 1 for line in lines) / 1e6
    return used / millions, sum(line[0] for line in lines) / millions, [row[1:] for row in lines]


def cost(kind):
    print(f"{kind}, flat out: server %.0f us, node %.0f us" % run(kind, 0)[:2])
    server, node, delays = run(kind, 1)
    print(f"{kind}, at one instant each second: server {server:.0f} us, node {node:.0f} us, "
          f"all answered in {1e3 * np.median(np.max(delays, axis=0)):.0f} ms", flush=True)


def frozen():
    for language in "", "python ":
        alone, here = (np.percentile(run(language + kind, 0, 1, 8, True)[2][0], [50, 99]) * 1e6
                       for kind in ("alone", "here"))
        print(f"{language or 'cpp '}here, the server frozen: {BEAMS} masks take {here[0]:.0f} us, "
              f"and {here[1]:.0f} at p99; alone {alone[0]:.0f} and {alone[1]:.0f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["node"]:
        python_node(*sys.argv[2:])
    elif not set(sys.argv[1:]) <= {"cpp", "c", "python", "frozen"}:
        sys.exit(__doc__)
    else:
        for row in sys.argv[1:] or ["cpp", "c", "python", "frozen"]:
            frozen() if row == "frozen" else cost(row)
