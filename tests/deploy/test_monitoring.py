"""The rules and dashboards, on a real Prometheus."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from support.programs import ROOT, Load, Server, iqrm, wait_for
from support.prometheus import TOOLS, Prometheus

DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus/rules.yaml"
RULE_TESTS = Path(__file__).with_name("rules_test.yaml")
DASHBOARDS = [json.loads(path.read_text()) for path in DEPLOY.glob("grafana/dashboards/*.json")]
PANELS = [panel for dashboard in DASHBOARDS for panel in dashboard["panels"]]
VARIABLES = {"$job": "iqrm", "$instance": ".+", "$band": "856-1712/1024",
             "$__rate_interval": "4s", "$__range": "1m"}


def promtool(*arguments):
    done = subprocess.run([TOOLS / "promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_rule_has_a_passing_test_and_every_alert_its_advice():
    promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    promtool("test", "rules", RULE_TESTS)
    for group in yaml.safe_load(RULES.read_text())["groups"]:
        for rule in group["rules"]:
            assert rule.get("alert", rule.get("record")) in RULE_TESTS.read_text()
            if "alert" in rule:
                assert f"## {rule['alert']}\n" in (ROOT / "docs/alerts.md").read_text()


def test_the_dashboards_follow_grafanas_conventions():
    assert len(DASHBOARDS) == 2
    for panel in PANELS:
        assert panel["title"] and panel["description"] and panel["fieldConfig"]["defaults"]["unit"]
        assert panel["datasource"]["uid"] == "${datasource}"
        assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
        for target in panel["targets"]:
            assert 'job=~"$job"' in target["expr"] and 'instance=~"$instance"' in target["expr"]
            assert all(re.findall(r"\w+_total\{[^}]*\}(\[)?", target["expr"]))
    [waterfall] = [panel for panel in PANELS if panel["type"] == "heatmap"]
    assert waterfall["targets"][0]["format"] == "time_series"
    assert waterfall["targets"][0]["legendFormat"] == "{{mhz}}"
    assert not waterfall["options"]["calculate"]


def expand(expression):
    return re.sub(r"\$\w+", lambda variable: VARIABLES[variable[0]], expression)


def test_every_panel_has_data_and_the_waterfall_shows_the_interference():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    beams = [word for word in compose["beams"]["command"][1:] if not word.startswith("--server")]
    policy = ["--policy", DEPLOY / "kubernetes/base/policy.yaml"]
    with Server(*policy) as a, Server(*policy) as b, Prometheus(
            [a, b], rule_files=[str(RULES)]) as prometheus:
        load = Load(f"{a.target},{b.target}", *beams, "--period", 0.2)
        robust = Load(a.target, "--beams", 1, "--period", 0.2, "--duration", 120,
                      "--method", "robust", "--channels", 256)
        wait_for(lambda: len(prometheus.query("rate(iqrm_compute_seconds_count[4s]) > 20")) == 2
                 and prometheus.query("count_over_time(iqrm_samples_total[1m]) > 8"), 60, step=0.3)
        answers = {}
        for panel in PANELS:
            for target in panel["targets"]:
                series = answers[panel["type"]] = prometheus.query(expand(target["expr"]))
                assert any(value == value for _, value in series), panel["title"]
        for variable in (v for board in DASHBOARDS for v in board["templating"]["list"][1:]):
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)",
                                           variable["query"]).groups()
            assert any(label in labels for labels, _ in prometheus.query(expand(selector)))
        assert prometheus.query("job:iqrm_masked:ratio_rate5m")
        assert not prometheus.query('ALERTS{alertname!="IqrmReplicaDown"}')
        load.stop()
        robust.stop()

    # iqrm load plays the scene that iqrm simulate writes for the same seed.
    iqrm("simulate", "--samples", 8192, "-o", "/dev/null", "--truth", "truth.json")
    truth = json.loads(Path("truth.json").read_text())
    sources = [s for s in truth["interference"] if s["kind"] != "burst"]
    loud = max((s for s in sources if s["kind"] == "noise" and s["samples"] == [0, 8191]),
               key=lambda s: s["channels"][1] - s["channels"][0])
    assert len(answers["heatmap"]) == 128
    inside, clear = [], []
    for labels, share in answers["heatmap"]:
        centre = (float(labels["mhz"]) - truth["first_channel_mhz"]) / truth["channel_width_mhz"]
        if loud["channels"][0] + 4 <= centre <= loud["channels"][1] - 4:
            inside.append(share)
        if all(not s["channels"][0] - 5 < centre < s["channels"][1] + 5 for s in sources):
            clear.append(share)
    assert inside and inside == pytest.approx([1] * len(inside), abs=0.02)
    assert len(clear) > 80 and max(clear) < 0.2


def test_the_compose_file_mounts_what_exists():
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        for volume in service.get("volumes", []):
            assert (DEPLOY / volume.split(":")[0]).is_dir()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        if "build" in service:
            assert f"AS {service['build']['target']}\n" in (DEPLOY / "Dockerfile").read_text()
