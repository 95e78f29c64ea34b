"""Runs the real programs."""

import json
import os
import re
import signal
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("IQRM_BUILD", ROOT / "build"))
BIN = BUILD / "bin"
REAL_DATA = Path(os.environ.get("IQRM_TEST_DATA", ROOT.parent / "shared/data/real")).resolve()
LONG = bool(os.environ.get("IQRM_LONG_TESTS"))


def memory_of(process, field):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(field + r":\s*(\d+)", status)[1]) * 1024


def wait_for(condition, seconds=20, step=0.01):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(step)
    return value


def http_get(url, decode=True):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=20) as response:
        return response.read().decode() if decode else response.read()


def run(program, *arguments, status=0, **options):
    """Standard output comes back as bytes, and standard error as text."""
    done = subprocess.run([BIN / program, *map(str, arguments)], capture_output=True,
                          timeout=300, **options)
    done.stderr = done.stderr.decode()
    assert done.returncode == status, done.stderr
    return done


def iqrm(*arguments, **options):
    return run("iqrm", *arguments, **options)


def blocks(*arguments, **options):
    output = iqrm("mask", *arguments, "--format", "jsonl", **options).stdout
    return [json.loads(line) for line in output.splitlines()]


def masks(*arguments, **options):
    return [block["masked"] for block in blocks(*arguments, **options)]


def error_of(*arguments, status=1, **options):
    return iqrm(*arguments, status=status, **options).stderr


def peak_memory(*arguments):
    """Of iqrm, in bytes."""
    done = subprocess.run(["/usr/bin/time", "-f", "%M", BIN / "iqrm", *arguments],
                          capture_output=True, check=True)
    return int(done.stderr.split()[-1]) * 1024


class Metrics:
    def __init__(self, page):
        self.page = page
        self.samples = [sample for family in text_string_to_metric_families(page)
                        for sample in family.samples]

    def select(self, name, **labels):
        return [s for s in self.samples if s.name == name and labels.items() <= s.labels.items()]

    def total(self, name, **labels):
        return sum(sample.value for sample in self.select(name, **labels))

    def by(self, label, name):
        return {sample.labels[label]: sample.value for sample in self.select(name)}


class Server:
    """An iqrmd on free loopback ports."""

    def __init__(self, *flags, listen="127.0.0.1:0", metrics="127.0.0.1:0", bin=BIN, **options):
        self._log = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [bin / "iqrmd", "--listen", listen, "--metrics-listen", metrics, *map(str, flags)],
            stderr=self._log, **options)
        self.target, self.metrics_url = wait_for(self._serving).groups()

    def _serving(self):
        assert self.process.poll() is None, self.log
        return re.search(r" listen=(\S+) metrics=(\S+) ", self.log)

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def metrics(self):
        return Metrics(http_get(self.metrics_url))

    def halt(self, how=signal.SIGSTOP):
        """Freezes or kills it. Its threads could answer for a moment after the signal alone."""
        self.process.send_signal(how)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def peak_memory(self):
        return memory_of(self.process, "VmHWM")

    @property
    def health_target(self):
        return re.search(r" health=(\S+) ", self.log)[1]

    def blocks(self):
        return float(re.search(r"\niqrm_compute_seconds_count (\S+)",
                               http_get(self.metrics_url))[1])

    def wait_for_blocks(self, more):
        enough = self.blocks() + more
        wait_for(lambda: self.blocks() >= enough, 60, step=0.1)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process.poll() is not None:
            return
        self.process.terminate()
        try:
            assert self.process.wait(30) == 0, self.log
        finally:
            self.process.kill()


class Load:
    """An iqrm load in the background. It ends with the test that started it."""

    started = []

    def __init__(self, target, *options):
        self.process = subprocess.Popen(
            [BIN / "iqrm", "load", "--server", target, "--format", "json", *map(str, options)],
            stdout=subprocess.PIPE)
        self.started.append(self.process)

    def report(self, status=0):
        output = self.process.communicate(timeout=120)[0]
        assert self.process.returncode == status, output
        return json.loads(output)

    def stop(self):
        self.process.terminate()
        return self.report()
