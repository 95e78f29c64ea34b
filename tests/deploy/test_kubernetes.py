"""The paths for kustomize. lint_chart.py tests the chart that they are made from."""

import json

import pytest

from support.grafana import DASHBOARDS
from support.manifests import (CERTIFICATE, TLS, expect_the_parts_to_fit, expect_the_pod_to_serve,
                               kustomize, pod_of, production, schema_errors)
from support.programs import ROOT


@pytest.mark.parametrize("components", [(), ("mutual-tls",), ("prometheus-operator",),
                                        ("mutual-tls", "prometheus-operator")])
def test_a_variant_is_valid_and_its_pod_serves(components):
    objects = production(*components)
    expect_the_parts_to_fit(objects)
    assert ("PrometheusRule" in objects) == ("prometheus-operator" in components)
    expect_the_pod_to_serve(objects, *[TLS, CERTIFICATE] * ("mutual-tls" in components))


def test_the_usual_stack_finds_the_monitor_the_rules_and_the_dashboards():
    objects = production("prometheus-operator") | kustomize(ROOT / "deploy/grafana")
    for kind in "ServiceMonitor", "PrometheusRule":
        assert objects[kind]["metadata"]["labels"] == {"release": "kube-prometheus-stack"}
    dashboards = objects["ConfigMap-dashboards"]
    assert dashboards["metadata"]["labels"] == {"grafana_dashboard": "1"}
    assert list(map(json.loads, dashboards["data"].values())) == DASHBOARDS
    # kubectl apply keeps a copy in an annotation.
    assert len(json.dumps(dashboards)) < 256 << 10


def test_a_replica_gets_what_it_may_use_and_blocks_no_drain():
    objects = production()
    resources = pod_of(objects)["containers"][0]["resources"]
    assert resources["requests"] == resources["limits"]
    assert objects["PodDisruptionBudget"]["spec"]["unhealthyPodEvictionPolicy"] == "AlwaysAllow"


def test_the_schemas_find_a_fault():
    objects = production()
    pod_of(objects)["containers"][0]["readinessProbe"]["grpc"]["port"] = "health"
    assert "must be integer" in schema_errors(objects)
