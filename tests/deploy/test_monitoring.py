"""The rules and dashboards, on a real Prometheus."""

import itertools
import json
import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from support import dada
from support.certificates import replace
from support.grafana import DASHBOARDS, FILTERS, SERVICE, Screen, hurry, panels_of
from support.programs import ROOT, Load, Server, iqrm, wait_for
from support.prometheus import TOOLS, Prometheus
from support.rings import Filter, FolderRing
from support.rpc import Stub, on_stream, pb, spiky

DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus/rules.yaml"
PANELS = panels_of(SERVICE)
RULE_TESTS = Path(__file__).with_name("rules_test.yaml")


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
                link = rule["annotations"]["runbook_url"]
                assert link == "docs/alerts.md#" + rule["alert"].lower()
                assert f"## {rule['alert']}\n" in (ROOT / "docs/alerts.md").read_text()


def test_the_group_for_filters_needs_no_other():
    groups = yaml.safe_load(RULES.read_text())["groups"]
    Path("rules.yaml").write_text(json.dumps({"groups": [
        group for group in groups if group["name"] == "iqrm.filters"]}))
    # The usual loader takes the series 0x45 for a number.
    cases = [case | {"alert_rule_test": checks, "promql_expr_test": []}
             for case in yaml.load(RULE_TESTS.read_text(), yaml.BaseLoader)["tests"]
             if (checks := [check for check in case.get("alert_rule_test", [])
                            if check["alertname"].startswith("IqrmFilter")])]
    assert cases
    Path("test.yaml").write_text(json.dumps({"rule_files": ["rules.yaml"], "tests": cases}))
    promtool("test", "rules", "test.yaml")


def test_the_dashboards_follow_grafanas_conventions():
    assert len(DASHBOARDS) == 3
    for panel in panels_of(DASHBOARDS):
        assert panel["title"] and panel["description"] and panel["fieldConfig"]["defaults"]["unit"]
        assert panel["datasource"]["uid"] == "${datasource}"
        assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
        for target in panel["targets"]:
            for selector in re.findall(r"\{[^}]*=[^}]*\}", target["expr"]):
                assert all(f'{name}=~"${name}"' in selector
                           for name in ("namespace", "job", "instance"))
            if "offset" not in target["expr"] and not target["instant"]:
                assert not re.findall(r"_total\{[^}]*\}(?!\[)", target["expr"])
        if panel["type"] == "heatmap":
            assert panel["targets"][0]["format"] == "time_series"
            assert not panel["options"]["calculate"] and panel["options"]["color"]["max"]
        if panel["type"] == "timeseries":
            assert panel["fieldConfig"]["defaults"]["custom"]["axisSoftMax"] <= 1


def test_an_open_page_follows_every_band():
    occupancy = SERVICE[0]
    [band] = [each for each in occupancy["templating"]["list"] if each["name"] == "band"]
    assert band["current"]["value"] == "$__all" and band["refresh"] == 2
    repeated = None
    for panel in occupancy["panels"]:
        if panel["type"] == "row":
            repeated = panel.get("repeat")
        else:
            assert (repeated == "band") == ('band=~\\"$band' in json.dumps(panel)), panel["title"]


def test_a_fresh_install_says_that_nothing_was_heard_and_counts_a_bad_file_once():
    replace("policy.yaml", "threshold: 3")
    with Server("--policy", "policy.yaml") as a, Server("--policy", "policy.yaml") as b:
        replace("policy.yaml", "threshold: none")
        with Prometheus([a, b]) as prometheus:
            wait_for(lambda: len(prometheus.query("iqrm_config_reload_success == 0")) == 2)
            screen = Screen(prometheus)
    assert screen.tiles()["Bad files"] == ("1", "red")
    for panel in PANELS:
        if panel["type"] == "heatmap":
            assert latest(screen, panel["title"]) == {"Nothing heard": None}


def test_beams_that_come_and_go_keep_a_share_under_the_whole(server):
    stub, names = Stub(server.target), map(str, itertools.count())

    def is_ready():
        request = spiky([], beam=next(names), options={"ignored_channels": range(32)})
        stub.stream([on_stream(request)] * 20)
        stub.compute(spiky([], beam="steady"))
        return prometheus.query('count_over_time(iqrm_blocks_total{beam="steady"}[1m]) > 6')

    with Prometheus([server]) as prometheus:
        wait_for(is_ready, 60, step=0.2)
        shares = latest(Screen(prometheus), "Why channels are masked")
    assert shares["ignored"] == pytest.approx(0.5 * 20 / 21, abs=0.05)


def test_a_filter_that_stalls_and_dies_is_seen_and_is_no_replica(server):
    whole = Path(dada.write_dada("a.dada", dada.beams(1, 1000), "TF", 100)).read_bytes()
    size = (len(whole) - 4096) // 10

    def firing():
        return {(labels["alertname"], labels.get("ring")) for labels, _ in
                prometheus.query('ALERTS{alertstate="firing", severity!="info"}')}

    Stub(server.target).compute(spiky([3]))
    with (FolderRing(size) as source, FolderRing(size) as sink,
          Filter(source, sink, "-s", 100, metrics=True) as ring_filter,
          Prometheus([server, ring_filter], hurry(RULES.read_text())) as prometheus):
        wait_for(lambda: prometheus.query("count_over_time(iqrm_dada_blocks_total[1m]) > 2"))
        tiles = Screen(prometheus, boards=FILTERS).tiles()
        assert {color for _, color in tiles.values()} == {"green"} and not firing()

        source.write(whole[:4096], whole[4096:4096 + 7 * size])  # Nobody reads the output.
        wait_for(lambda: ("IqrmFilterRingFull", "output") in firing())
        screen = Screen(prometheus, boards=FILTERS)
        assert screen.tiles()["Fullest ring"][1] == "red"
        assert min(latest(screen, "Output rings").values()) >= 1

        ring_filter.process.kill()
        ring_filter.process.wait()
        wait_for(lambda: firing() == {("IqrmFilterDown", None)})
        screen = Screen(prometheus, boards=FILTERS)
        assert screen.tiles()["Filters down"] == ("1", "red") and screen.marks["Outages"]
        assert Screen(prometheus).tiles()["Replicas down"] == ("0", "green")


@pytest.fixture(scope="module")
def screens(tmp_path_factory):
    """The demonstration's load on two replicas, and a beam with one faint line."""
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    beams = [word for word in compose["beams"]["command"][1:] if not word.startswith("--server")]
    policy = tmp_path_factory.mktemp("monitoring") / "policy.yaml"
    policy.write_text("""
        named_mhz: {quiet: [100-200], half: [300-364], line: [510.5]}
        beams: [{match: faint, ignore_mhz: [300-332]}]""")
    band = {"first_channel_mhz": 100.5, "channel_width_mhz": 1}
    samples = np.random.default_rng(1).integers(1, 255, (256, 64), np.uint8)
    samples[:8] = 0
    odd = [spiky([410], 4096, beam="faint", band=band), pb.ComputeMaskRequest(
        beam="lossy", block={"channels": 64, "sample_type": "SAMPLE_TYPE_UINT8",
                             "data": samples.tobytes()})]

    with Server("--policy", policy) as a, Server("--policy", policy) as b, Prometheus(
            [a, b], RULES.read_text()) as prometheus:
        load = Load(f"{a.target},{b.target}", *beams, "--period", 0.5)
        robust = Load(a.target, "--beams", 1, "--period", 0.2, "--duration", 120,
                      "--method", "robust", "--channels", 256)

        def is_ready():
            Stub(a.target).stream(map(on_stream, odd))
            return (len(prometheus.query("rate(iqrm_compute_seconds_count[4s]) > 20")) == 2
                    and prometheus.query("count_over_time(iqrm_samples_total[1m]) > 6"))

        wait_for(is_ready, 60, step=0.3)
        now, faint = time.time(), {"band": "100-4196/4096", "beam": "faint"}
        load.stop()
        robust.stop()
        assert prometheus.query("job:iqrm_masked:ratio_rate5m")
        return [Screen(prometheus, now, **chosen)
                for chosen in ({}, faint, faint | {"channels": "detected"})]


def latest(screen, title):
    return {name: values[-1] for name, values in screen.panels[title].items() if name != "Time"}


def test_every_plot_has_data(screens):
    for panel in PANELS:
        if panel["type"] in ("timeseries", "heatmap"):
            shown = latest(screens[0], panel["title"])
            assert any(value is not None for value in shown.values()), panel["title"]
            assert {target["legendFormat"] for target in panel["targets"]
                    if "{{" not in target["legendFormat"]} <= set(shown)
    assert list(latest(screens[0], "Lost samples")) == ["lossy"]


def test_the_frequency_axis_reads_in_mhz(screens):
    bars = screens[0].panels["Occupancy by frequency"]
    assert list(bars) == ["mhz", "Masked"]
    assert (bars["mhz"][0], bars["mhz"][-1]) == ("0859.34", "1708.66")
    assert list(latest(screens[0], "Waterfall")) == bars["mhz"]
    assert all(re.fullmatch(r"[\d.]+%", text) for text in bars["Masked"])


def test_a_faint_line_shows_with_its_name_and_without_what_is_ignored(screens):
    _, masked, detected = screens
    [faint] = [panel for panel in PANELS if panel["title"] == "Faint lines"]
    lit = {mhz: share for mhz, share in latest(detected, "Faint lines").items() if share}
    assert lit == {"0500.00": pytest.approx(1 / 32)}
    assert lit["0500.00"] > faint["options"]["color"]["max"] / 2
    assert [mhz for mhz, share in latest(masked, "Waterfall").items() if share] == [
        "0308.00", "0340.00", "0500.00"]
    assert masked.panels["Occupancy by name"] == {"range": ["line", "half", "quiet"],
                                                  "Masked": ["100%", "50%", "0%"]}
    assert detected.panels["Occupancy by name"]["Masked"] == ["100%", "0%", "0%"]


def test_beams_can_be_chosen_and_ranked(screens):
    first, faint, _ = screens
    assert len(first.choices["beam"]) == 50
    assert latest(faint, "Beam $beam")["masked"] == pytest.approx(33 / 4096)
    worst = latest(first, "Worst beams over time")
    assert len(worst) == 20 and "faint" not in worst
    shares = [float(text.strip("%")) for text in first.panels["Worst beams"]["Masked"]]
    assert len(shares) == 10 and shares == sorted(shares, reverse=True)
    reasons = latest(first, "Why channels are masked")
    assert reasons["outlier"] > reasons["ignored"] > 0


def test_the_waterfall_opens_on_the_busiest_band_and_shows_its_interference(screens):
    assert screens[0].variables["band"] == "856-1712/1024"
    waterfall = latest(screens[0], "Waterfall")
    # iqrm load plays the scene that iqrm simulate writes for the same seed.
    iqrm("simulate", "--samples", 8192, "-o", "/dev/null", "--truth", "truth.json")
    truth = json.loads(Path("truth.json").read_text())
    sources = [s for s in truth["interference"] if s["kind"] != "burst"]
    loud = max((s for s in sources if s["kind"] == "noise" and s["samples"] == [0, 8191]),
               key=lambda s: s["channels"][1] - s["channels"][0])
    assert len(waterfall) == 128
    inside, clear = [], []
    for mhz, share in waterfall.items():
        centre = (float(mhz) - truth["first_channel_mhz"]) / truth["channel_width_mhz"]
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
