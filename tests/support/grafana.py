"""The dashboards as a person would see them, from a real Prometheus and @grafana/data."""

import json
import re
import subprocess
import time
from pathlib import Path

from support.programs import ROOT

DASHBOARDS = [json.loads(path.read_text())
              for path in sorted(ROOT.glob("deploy/grafana/dashboards/*.json"))]
FILTERS, SERVICE = DASHBOARDS[:1], DASHBOARDS[1:]


def panels_of(boards):
    return [panel for board in boards for panel in board["panels"] if panel["type"] != "row"]


# Rules and dashboards run this many times faster, so that a scrape every 15 s takes one.
SPEED = 15


def hurry(text):
    """Shortens each duration in some PromQL or rules, and the ages that beams are held to."""
    def shorten(match):
        seconds = int(match[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[match[2]]
        return f"{seconds * 1000 // SPEED}ms"

    text = re.sub(r"\b(\d+)([smhd])\b", shorten, text)
    return re.sub(r"(<=|>|-) (60|900)\b", lambda age: f"{age[1]} {int(age[2]) / SPEED}", text)


def hurry_ages(panel):
    panel = json.loads(json.dumps(panel))
    defaults = panel["fieldConfig"]["defaults"]
    if defaults["unit"] == "s" and "thresholds" in defaults:
        defaults["thresholds"]["steps"][-1]["value"] /= SPEED
    return panel


class Screen:
    """Dashboards, opened `now`, with the `chosen` variables and the rest as they open.

    Of the rows that are repeated for each band, it shows the first.
    """

    def __init__(self, prometheus, now=None, boards=SERVICE, **chosen):
        self._panels = panels_of(boards)
        self._prometheus = prometheus
        # Grafana aligns a range to its step, and a tile's instant to nothing.
        self.now = now or time.time()
        self._range = {"start": int(self.now) - 120, "end": int(self.now), "step": 1}
        self.variables = {"__interval": "15s", "__rate_interval": "1m", "__range": "30m", **chosen}
        self.choices = {}
        for variable in (v for board in boards for v in board["templating"]["list"][1:]):
            choices = self.choices[variable["name"]] = self._choices(variable)
            first = variable.get("allValue", choices[0] if choices else "")
            self.variables.setdefault(variable["name"], first)

        self.marks = {kind["name"]: [at for series in self._ask(kind) for at, _ in series["values"]]
                      for kind in boards[0]["annotations"]["list"]}
        answers = [(hurry_ages(p), list(map(self._ask, p["targets"]))) for p in self._panels]
        self.panels = json.loads(subprocess.check_output(
            ["node", Path(__file__).with_suffix(".cjs")], input=json.dumps(answers), text=True))

    def tiles(self):
        """Each one's text and colour."""
        return {panel["title"]: tuple(self.panels[panel["title"]])
                for panel in self._panels if panel["type"] == "stat"}

    def _ask(self, target):
        query = re.sub(r"\$(\w+)|\$\{(\w+)\}", lambda name: self.variables[name[1] or name[2]],
                       target["expr"])
        if target.get("instant"):
            return self._prometheus.get("query", query=hurry(query), time=self.now)
        return self._prometheus.get("query_range", query=hurry(query), **self._range)

    def _choices(self, variable):
        if variable["type"] == "custom":
            return [option["value"] for option in variable["options"]]
        if match := re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]):
            values = [series["metric"][match[2]] for series in self._ask({"expr": match[1]})]
        else:
            query = re.fullmatch(r"query_result\((.*)\)", variable["query"])[1]
            rows = [f'{name}="{value}"' for series in self._ask({"expr": query, "instant": True})
                    for name, value in series["metric"].items()]
            values = re.findall(variable["regex"].strip("/"), "\n".join(rows))
        return sorted(set(values)) if variable["sort"] else values
