"""A night's troubles, in order, as the alerts and the dashboards tell them."""

import itertools
import re
import time

from support.grafana import Screen, hurry
from support.programs import ROOT, Load, Server, wait_for
from support.prometheus import Prometheus
from support.rpc import Stub, spiky

NO_DATA, IDLE = ("No data", "red"), ("Idle", "blue")
BAND, EARLIER_BAND = "856-1712/256", "100-164/64"


def beams(count, *servers):
    return Load(",".join(server.target for server in servers), "--beams", count, "--period", 0.2,
                "--channels", 256, "--block-samples", 256, "--duration", 300)


def alerts(prometheus, selector=""):
    return sorted((labels["alertname"], labels.get("namespace"), labels["severity"])
                  for labels, _ in prometheus.query(f"ALERTS{{{selector}}}"))


def screen_at(prometheus, alert, severity):
    """Waits until production has that one alert, and no other is even pending."""
    expected = [(alert, "production", severity)]
    wait_for(lambda: alerts(prometheus, 'alertstate="firing"') == expected == alerts(prometheus),
             40, step=0.2)
    return Screen(prometheus)


def wait_for_calm(prometheus, replicas):
    busy = 'rate(iqrm_compute_seconds_count{namespace="production"}[2500ms] offset 2s) > 0'
    wait_for(lambda: len(prometheus.query(busy)) == replicas and not alerts(
        prometheus, 'alertname!="IqrmFallbacks"'), 40, step=0.2)


def assert_all_is_well(screen, **exceptions):
    texts = {"Masked now": r"[\d.]+%", "Beams heard": "5", "Age of the newest data": r"[\d.]+ m?s",
             "Age of the stalest beam": r"[\d.]+ m?s", "Replicas up": "2", "Bad files": "0",
             "Masks": r"[\d.]+ ops/s", "Refused": "0 ops/s", "Fallbacks": "0", "Replicas down": "0"}
    for title, (text, color) in screen.tiles().items():
        pattern, expected = exceptions.get(title, (texts[title], "green"))
        assert re.fullmatch(pattern, text) and color == expected, (title, text, color)


def is_painted(screen, title, at):
    """Also checks that there is a column for every step, which keeps the cells narrow."""
    rows = dict(screen.panels[title])
    times = rows.pop("Time")
    assert len(times) == 121 and {b - a for a, b in itertools.pairwise(times)} == {1000}
    column = times.index(1000 * int(at))
    return any(row[column] is not None for row in rows.values())


def test_load_a_silent_node_a_pause_an_outage_and_the_recovery():
    rules = hurry((ROOT / "deploy/prometheus/rules.yaml").read_text())
    with Server() as a, Server() as b, Server() as staging, Prometheus(
            rules=rules, production=[a, b], staging=[staging]) as prometheus:
        # Staging has beams of the same names, and never a fault.
        beams(5, staging)
        node, other_node = beams(2, a, b), beams(5, a, b)

        def has_used_another_band():
            band = {"first_channel_mhz": 100.5, "channel_width_mhz": 1}
            Stub(a.target).compute(spiky([9], beam="beam00000", band=band))
            return prometheus.query(
                f'rate(iqrm_subband_channels_total{{band="{EARLIER_BAND}"}}[9s])')

        wait_for(has_used_another_band, step=0.2)
        wait_for_calm(prometheus, replicas=2)
        screen = Screen(prometheus)
        assert screen.choices["namespace"] == ["production", "staging"]
        assert_all_is_well(screen)
        assert screen.panels["Silent beams"] == {}

        troubled = time.time()
        other_node.stop()
        screen = screen_at(prometheus, "IqrmBeamSilent", "warning")
        assert_all_is_well(screen, **{"Beams heard": ("2", "green"),
                                      "Age of the stalest beam": (r"[\d.]+ s", "red")})
        silent = screen.panels["Silent beams"]
        assert sorted(silent["beam"]) == ["beam00002", "beam00003", "beam00004"]
        assert all(text.endswith(" s") for text in silent["Silent for"])
        assert screen.choices["band"] == [BAND, EARLIER_BAND]

        node.stop()
        screen = pause = screen_at(prometheus, "IqrmAllBeamsSilent", "info")
        assert_all_is_well(screen, **{"Masked now": IDLE, "Masks": IDLE,
                                      "Beams heard": ("0", "red"),
                                      "Age of the newest data": (r"[\d.]+ s", "red"),
                                      "Age of the stalest beam": (r"[\d.]+ s", "red")})
        assert screen.variables["band"] == BAND

        resumed = time.time()
        node = beams(5, a, b)
        wait_for_calm(prometheus, replicas=2)
        assert not alerts(prometheus)

        killed = time.time()
        for replica in a, b:
            replica.process.kill()
            replica.process.wait()
        prometheus.discover(staging=[staging])
        screen = outage = screen_at(prometheus, "IqrmServiceAbsent", "critical")
        assert screen.tiles() == dict.fromkeys(screen.tiles(), NO_DATA) | {
            "Beams heard": ("0", "red"), "Replicas up": ("0", "red")}
        assert screen.panels["Worst beams"] == {}
        assert_all_is_well(Screen(prometheus, namespace="staging"),
                           **{"Replicas up": ("1", "orange")})

        # The node has reported its fallbacks before Prometheus first sees the counter.
        with Server(listen=a.target) as new, Server() as spare:
            new.wait_for_blocks(10)
            # An idle replica that was scraped first would look like a pause.
            for found in [new], [new, spare]:
                prometheus.discover(production=found, staging=[staging])
                wait_for(lambda: prometheus.query(
                    f'count(iqrm_build_info{{namespace="production"}}) == {len(found)}'), 40)
            wait_for_calm(prometheus, replicas=1)
            screen = screen_at(prometheus, "IqrmFallbacks", "warning")
            fallbacks = node.stop()["fallbacks"]
    assert fallbacks > 50
    assert_all_is_well(screen, Fallbacks=(str(fallbacks), "orange"))
    assert sum(filter(None, screen.panels["Blocks masked by fallback"]["blocks"])) == fallbacks
    for title in "Waterfall", "Faint lines", "Worst beams over time":
        assert [is_painted(screen, title, at) for at in (pause.now, killed, outage.now, screen.now)
                ] == [False, True, False, True]
    # The pause's end is marked, and the outage has a mark of its own.
    assert killed < min(screen.marks["Outages"]) <= outage.now
    marks = [at for at in screen.marks["Observations"] if at > troubled]
    assert marks and all(resumed < at < killed for at in marks)
