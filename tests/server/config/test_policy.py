import os
import signal
from pathlib import Path

import pytest

from support.certificates import replace
from support.programs import Server, run, wait_for
from support.rpc import Stub, masked, on_stream, spiky

POLICY = """\
version: 1
threshold: 4
ignore_mhz: [1002-1003]  # A transmitter.
beams:
  - match: "cfbf*"
    radius: 9
    ignore_mhz:
      - [1011, 1010]
      - 1020.2 MHz
  - match: cfbf0000[12]
    threshold: 5.5
"""
RISING = {"first_channel_mhz": 1000, "channel_width_mhz": 1}
FALLING = {"first_channel_mhz": 1063, "channel_width_mhz": -1}


def threshold(server):
    return Stub(server.target).compute(spiky([])).applied.threshold


@pytest.mark.parametrize("fields, expected", [
    ({"beam": "ifbf", "band": RISING}, (6, 4, [2, 3])),
    ({"beam": "cfbf00007", "band": RISING}, (9, 4, [2, 3, 10, 11, 20])),
    ({"beam": "cfbf00001", "band": FALLING}, (9, 5.5, [43, 52, 53, 60, 61])),
    ({"beam": "cfbf00001"}, (9, 5.5, [])),
    ({"beam": "cfbf00001", "band": RISING,
      "options": {"radius": 2, "threshold": 1, "ignored_channels": [30, 2]}},
     (2, 1, [2, 3, 10, 11, 20, 30]))])
def test_the_policy_fills_in_what_a_request_leaves_open(fields, expected):
    replace("policy.yaml", POLICY)
    with Server("--policy", "policy.yaml") as server:
        stub = Stub(server.target)
        answer = stub.compute(spiky([], **fields))
        first, second = stub.stream([on_stream(spiky([], **fields))] * 2)
    assert (answer.applied.radius, answer.applied.threshold, masked(answer)) == expected
    assert first.result == answer
    assert len(first.policy.rules) == 3 and not second.HasField("policy")


@pytest.mark.parametrize("encoding, newline", [
    ("utf-8", "\r\n"), ("utf-8", "\r"), ("utf-16-le", "\r\n"), ("utf-16-be", "\r")])
def test_files_saved_by_other_systems(encoding, newline):
    for name, text in [("policy.yaml", POLICY), ("tokens", "secret\n"),
                       ("iqrmd.toml", 'policy = "policy.yaml"\ntoken-file = "tokens"\n')]:
        Path(name).write_text("\ufeff# A comment.\n" + text, encoding, newline=newline)
    with Server("--config", "iqrmd.toml") as server:
        answer = Stub(server.target).compute(spiky([]),
                                             metadata=[("authorization", "Bearer secret")])
        assert answer.applied.threshold == 4
        assert server.metrics().total("iqrm_config_reload_success", config="tokens") == 1


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-32"])
def test_wide_text_beyond_ascii_is_a_policy_but_no_config_file(encoding):
    Path("wide").write_text("# \u010das\n" + POLICY, encoding, newline="\r\n")
    with Server("--policy", "wide") as server:
        assert threshold(server) == 4
    assert "not UTF-8" in run("iqrmd", "--check", "--config", "wide", status=2).stderr


def test_it_follows_a_config_maps_link_and_outlives_a_bad_file():
    def publish(version, text):
        Path(version).mkdir()
        Path(version, "policy.yaml").write_text(text)
        os.symlink(version, "next")
        os.replace("next", "..data")

    publish("v1", "threshold: 4")
    os.symlink("..data/policy.yaml", "policy.yaml")
    with Server("--policy", "policy.yaml") as server:
        publish("v2", "threshold: 5")
        wait_for(lambda: threshold(server) == 5)

        publish("v3", "threshold: five")
        wait_for(lambda: server.metrics().total("iqrm_config_reload_failures_total") == 1)
        assert "keeping the old policy: policy.yaml: line 1: threshold" in server.log
        assert server.metrics().total("iqrm_config_reload_success", config="policy") == 0
        assert threshold(server) == 5

        publish("v4", "threshold: 6")
        wait_for(lambda: server.metrics().total("iqrm_config_reload_success") == 1)
        assert threshold(server) == 6

        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: server.log.count("reloaded policy") == 3)


@pytest.mark.parametrize("text, cause", [
    ("", "is empty"), ("treshold: 3", 'line 1: unknown key "treshold"'),
    ("threshold: 0", "above 0"), ("threshold: .nan", "above 0"), ("radius: 2.5", "whole number"),
    ("radius: 1\nradius: 2", "line 2: radius: appears twice"), ("version: 2", "version"),
    ("ignore_mhz: 925-960", "a list"), ("ignore_mhz: [a-b]", "a range"),
    ("beams: [{radius: 3}]", "needs match"), ("beams: [{match: a, beams: []}]", "unknown key"),
    ("beams: {match: a}", "a list of rules"), ("a: [", "is not YAML"), ("- 1", "expected keys"),
    ("method: best", 'robust, not "best"'), ("time_threshold: -1", "0 to mask no samples"),
    ("keep_pulses: maybe", "true or false"),
    ("beams:\n\t- match: a", "line 2 has a tab"),
    ("version: 1\nradius:\xa02\nbeams: []", "line 2 has a tab or a no-break space"),
    ("named_mhz: [1-2]", "expected names"), ("named_mhz: {a: 1-2}", '"a": expected a list'),
    ("named_mhz: {a: [x]}", '"a": expected a range'), ("named_mhz: {'': [1]}", "a name is"),
    ("named_mhz: {a: [1], a: [2]}", "appears twice"),
    (f"named_mhz: {dict.fromkeys(range(65), [1])}", "over 64 names"),
    ("beams: [{match: a, named_mhz: {}}]", "unknown key"),
    ("radius: 1\n---\nradius: 2", "more than one"), ("&a {beams: [*a]}", "unknown key")])
def test_check_names_the_fault_and_the_server_does_not_start(text, cause):
    replace("policy.yaml", text)
    for flags in ["--check"], ["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]:
        error = run("iqrmd", "--policy", "policy.yaml", *flags, status=1).stderr
        assert "policy.yaml: " in error and cause in error


def test_check_passes_a_good_policy():
    replace("policy.yaml", POLICY)
    assert b"valid" in run("iqrmd", "--check", "--policy", "policy.yaml").stdout
