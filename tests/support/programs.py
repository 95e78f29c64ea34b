"""Runs the real programs."""

import json
import os
import re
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


def wait_for(condition, seconds=20):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return value


def http_get(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=20) as response:
        return response.read().decode()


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

    def __init__(self, *flags, listen="127.0.0.1:0", **options):
        self._log = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [BIN / "iqrmd", "--listen", listen, "--metrics-listen", "127.0.0.1:0",
             *map(str, flags)], stderr=self._log, **options)
        self.target, self.metrics_url = wait_for(self._serving).groups()

    def _serving(self):
        assert self.process.poll() is None, self.log
        return re.search(r" listen=(\S+) metrics=(\S+) ", self.log)

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def metrics(self):
        return Metrics(http_get(self.metrics_url))

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def peak_memory(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024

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
