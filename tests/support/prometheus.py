"""A real Prometheus that scrapes servers on loopback."""

import json
import re
import subprocess
import tempfile
import urllib.parse
from pathlib import Path

from support.programs import ROOT, http_get, wait_for

TOOLS = ROOT / "build/tools/usr/bin"


class Prometheus:
    def __init__(self, servers, **config):
        self._directory = tempfile.TemporaryDirectory()
        home = Path(self._directory.name)
        targets = [urllib.parse.urlsplit(server.metrics_url).netloc for server in servers]
        (home / "config.yml").write_text(json.dumps({
            "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
            "scrape_configs": [{"job_name": "iqrm", "static_configs": [{"targets": targets}]}],
            **config}))
        with open(home / "log", "w") as log:
            self._process = subprocess.Popen(
                [TOOLS / "prometheus", f"--config.file={home}/config.yml",
                 f"--storage.tsdb.path={home}/data", "--web.listen-address=127.0.0.1:0"],
                stderr=log)
        wait_for(lambda: "Server is ready" in (home / "log").read_text())
        self.address = re.search(r'"Listening on" address=(\S+)', (home / "log").read_text())[1]

    def query(self, expression):
        """Returns a (labels, value) pair for each series."""
        query = urllib.parse.urlencode({"query": expression})
        answer = json.loads(http_get(f"http://{self.address}/api/v1/query?{query}"))
        return [(row["metric"], float(row["value"][1])) for row in answer["data"]["result"]]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()
        self._directory.cleanup()


def assert_valid_page(page):
    done = subprocess.run([TOOLS / "promtool", "check", "metrics"], input=page, text=True,
                          capture_output=True)
    assert done.returncode == 0, done.stderr
