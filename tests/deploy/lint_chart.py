"""The Helm chart. These need Helm, so .ci/lint runs them, and tests/run.sh does not."""

import json
import subprocess
from pathlib import Path

import pytest

from support.building import call
from support.manifests import (CERTIFICATE, TLS, expect_the_parts_to_fit, expect_the_pod_to_serve,
                               flags_of, kustomize, parse, pod_of, production)
from support.programs import ROOT

CHART = ROOT / "deploy/helm/iqrm"
ON = {"enabled": True}
CIDRS = ["10.8.0.0/22", "fd00::/64"]
WATCHED = {"monitor": ON, "rules": ON, "dashboards": ON}
EVERYTHING = WATCHED | {
    "image": {"repository": "registry.example/iqrmd", "tag": "7", "pullSecrets": ["pull"]},
    "tls": {"secret": "iqrm-tls"}, "tokenSecret": "iqrm-tokens", "outsideNodes": {"cidrs": CIDRS},
    "prometheus": {"namespace": "watch", "labels": {"release": "ours"}},
    "rules": ON | {"manualUrl": "https://wiki.example/iqrm/"}, "extraArgs": ["--subbands=256"]}


def helm(*command, values):
    Path("values.json").write_text(json.dumps(values))
    return subprocess.run(["helm", *command, CHART, "-f", "values.json"], text=True,
                          capture_output=True)


def render(values, release="iqrm"):
    done = helm("template", "--kube-version=1.27.0", release, values=values)
    assert done.returncode == 0, done.stderr
    return parse(done.stdout, release)


@pytest.mark.parametrize("values, credentials", [
    ({}, []), (WATCHED, []), ({"replicas": {"min": 1, "max": 1}}, []),
    ({"outsideNodes": {"cidrs": CIDRS, "serviceType": "NodePort"}}, []),
    ({"tls": {"secret": "iqrm-tls", "mutual": False}}, [TLS]),
    ({"tls": {"secret": "iqrm-tls"}}, [TLS, CERTIFICATE]),
    (EVERYTHING, [TLS, CERTIFICATE, "--token-file=tokens"])])
def test_a_variant_is_valid_and_its_pod_serves(values, credentials):
    linted = helm("lint", "--strict", values=values)
    assert linted.returncode == 0, linted.stdout
    objects = render(values, release="rfi")
    expect_the_parts_to_fit(objects)
    expect_the_pod_to_serve(objects, *credentials)


def test_a_policy_arrives_as_it_was_written():
    policy = '  # {{ .Values }} "μ"\r\n  threshold: 4\r\n'
    objects = render({"policy": policy})
    assert objects["ConfigMap-policy"]["data"] == {"policy.yaml": policy}
    expect_the_pod_to_serve(objects)


def test_each_setting_takes_effect():
    objects = render(EVERYTHING)
    assert pod_of(objects)["containers"][0]["image"] == "registry.example/iqrmd:7"
    assert pod_of(objects)["imagePullSecrets"] == [{"name": "pull"}]
    assert flags_of(objects)["--subbands"] == "256"
    nodes, scrapes = objects["NetworkPolicy"]["spec"]["ingress"]
    assert [peer["ipBlock"]["cidr"] for peer in nodes["from"][1:]] == CIDRS
    assert "watch" in scrapes["from"][0]["namespaceSelector"]["matchLabels"].values()
    assert objects["Service-outside"]["spec"]["loadBalancerSourceRanges"] == CIDRS
    for kind in "ServiceMonitor", "PrometheusRule":
        assert objects[kind]["metadata"]["labels"] == {"release": "ours"}
    alert = objects["PrometheusRule"]["spec"]["groups"][1]["rules"][0]
    assert alert["annotations"]["runbook_url"] == (
        "https://wiki.example/iqrm/alerts.md#" + alert["alert"].lower())
    admitted = render({"outsideNodes": {"cidrs": CIDRS, "serviceType": "None"}})
    assert "Service-outside" not in admitted
    fixed = render({"replicas": {"min": 4, "max": 4}})
    assert fixed["Deployment"]["spec"]["replicas"] == 4 and "HorizontalPodAutoscaler" not in fixed


def test_a_digest_pins_the_image():
    digest = "sha256:" + "0f" * 32
    objects = render({"image": {"tag": "7", "digest": digest}})
    assert pod_of(objects)["containers"][0]["image"] == f"iqrmd:7@{digest}"
    expect_the_parts_to_fit(objects)


@pytest.mark.parametrize("values, words", [
    ({"outsideNodes": {"cidrs": ["10.8.0.1"]}}, "cidrs"), ({"monitr": ON}, "monitr"),
    ({"tls": {"secretName": "x"}}, "secretName"), ({"policy": {"threshold": 4}}, "policy"),
    ({"replicas": {"min": 13}}, "over replicas.max"), ({"image": {"digest": "0f" * 32}}, "digest")])
def test_a_wrong_setting_is_named(values, words):
    done = helm("template", "--kube-version=1.27.0", "iqrm", values=values)
    assert done.returncode and words in done.stderr


def test_the_paths_for_kustomize_are_made_from_the_chart():
    call(ROOT / "deploy/helm/render.sh", Path.cwd())
    made = list(Path("deploy").rglob("*.yaml"))
    assert len(made) == 7
    for path in made:
        assert path.read_text() == (ROOT / path).read_text(), "run deploy/helm/render.sh"
    assert render({}) == production()
    assert render(WATCHED | {"tls": {"secret": "iqrm-tls"}}) == (
        production("mutual-tls", "prometheus-operator") | kustomize(ROOT / "deploy/grafana"))
