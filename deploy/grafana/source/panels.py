"""Grafana's JSON for the few kinds of panel in use."""

from typing import Any

from queries import rate, series

Json = dict[str, Any]
Steps = list[tuple[str, float | None]]

SOURCE = {"type": "prometheus", "uid": "${datasource}"}
TITLES = {"iqrm-occupancy": "IQRM: RFI occupancy", "iqrm-service": "IQRM: service health",
          "iqrm-filters": "IQRM: ring filters"}
FAULTS: Steps = [("green", None), ("red", 1)]
ALL = {"multi": True, "includeAll": True, "current": {"text": "All", "value": "$__all"}}


def panel(kind: str, title: str, description: str, size: tuple[int, int], queries: dict[str, str],
          defaults: Json, options: Json, instant: bool = False, table: bool = False) -> Json:
    """`queries` maps each legend to its PromQL."""
    return {"type": kind, "title": title, "description": description, "datasource": SOURCE,
            "gridPos": {"w": size[0], "h": size[1]},
            "fieldConfig": {"defaults": defaults, "overrides": []}, "options": options,
            "targets": [{"refId": chr(ord("A") + i), "expr": query, "legendFormat": legend,
                         "format": "table" if table else "time_series",
                         "instant": instant, "range": not instant}
                        for i, (legend, query) in enumerate(queries.items())]}


def scale(unit: str, steps: Steps) -> Json:
    return {"unit": unit, **({"min": 0, "max": 1} if unit == "percentunit" else {}),
            "thresholds": {"mode": "absolute",
                           "steps": [{"color": color, "value": value} for color, value in steps]}}


def tile(title: str, description: str, query: str, unit: str, steps: Steps, width: int = 4) -> Json:
    """Shows the present: over a range of time it would keep its last value through an outage."""
    blanks = [{"type": "special", "options": {"match": match, "result": {"text": text, "color": c}}}
              for match, text, c in [("null", "No data", "red"), ("nan", "Idle", "blue")]]
    options = {"reduceOptions": {"calcs": ["last"]}, "orientation": "horizontal"}
    # With many points, $__rate_interval stays short when the time range is long.
    return panel("stat", title, description, (width, 4), {title: query},
                 scale(unit, steps) | {"mappings": blanks}, options,
                 instant=True) | {"maxDataPoints": 10000}


def down_tile(programs: str, sign: str) -> Json:
    """Of the program that exports `sign`."""
    silent = (f"{series('up')} == 0 and on (namespace, job, instance) "
              f"last_over_time({series(sign)}[1d])")
    return tile(f"{programs} down", f"{programs} that Prometheus knows of, and cannot scrape.",
                f"count({silent}) or 0 * count({series(sign)})", "none", FAULTS)


def ranking(title: str, description: str, size: tuple[int, int], label: str, query: str,
            steps: Steps) -> Json:
    """A bar for each value of `label`, from the largest fraction down."""
    result = by_label("table", title, description, size, query, label, "Masked",
                      scale("percentunit", steps), {"cellHeight": "sm"},
                      order={"field": "Masked", "desc": True})
    bars = {"type": "gauge", "mode": "basic", "valueDisplayMode": "color"}
    result["fieldConfig"]["overrides"].append(override("Masked", "custom.cellOptions", bars))
    return result | {"maxDataPoints": 10000}


def lines(title: str, description: str, queries: dict[str, str], unit: str, width: int = 8,
          **style: Any) -> Json:
    # Or the axis of a line of zeros would reach 100.
    least_top = {"percentunit": 0.01, "s": 0.001}.get(unit, 1)
    return panel("timeseries", title, description, (width, 8), queries,
                 {"unit": unit, "min": 0, "custom": {"axisSoftMax": least_top} | style}, {})


def good_if_empty(item: Json) -> Json:
    """Its "No data" would read as an outage."""
    item["fieldConfig"]["defaults"]["noValue"] = "None known"
    return item


def heatmap(title: str, description: str, size: tuple[int, int], row: str, axis: str, query: str,
            brightest: float) -> Json:
    # With no series at all, Grafana shows a TypeError.
    query += f' or on () label_replace(vector(NaN), "{row}", "Nothing heard", "", "")'
    options = {"calculate": False, "cellGap": 0, "rowsFrame": {"layout": "unknown"},
               "filterValues": {"le": -1},  # Or a clean band would look like missing data.
               "color": {"mode": "scheme", "scheme": "Viridis", "steps": 64,
                         "min": 0, "max": brightest},
               "yAxis": {"axisLabel": axis, "axisPlacement": "left"},
               "cellValues": {"unit": "percentunit"},
               "legend": {"show": True}, "tooltip": {"mode": "single"}}
    return panel("heatmap", title, description, size, {"{{" + row + "}}": query},
                 {"unit": "percentunit"}, options) | {"maxDataPoints": 400}


def override(field: str, key: str, value: Any) -> Json:
    return {"matcher": {"id": "byName", "options": field},
            "properties": [{"id": key, "value": value}]}


def by_label(kind: str, title: str, description: str, size: tuple[int, int], query: str,
             label: str, name: str, defaults: Json, options: Json,
             order: Json | None = None) -> Json:
    """A row for each value of `label`, with its number under `name`."""
    result = panel(kind, title, description, size, {name: query}, defaults, options,
                   instant=True, table=True)
    # The default unit would format a label too: 859.34 MHz as 85934%.
    result["fieldConfig"]["overrides"] = [override(label, "unit", "string")]
    return result | {"transformations": [
        {"id": "organize",
         "options": {"excludeByName": {"Time": True}, "renameByName": {"Value": name}}},
        {"id": "sortBy", "options": {"sort": [order or {"field": label}]}}]}


def row(title: str, **options: str) -> Json:
    """A heading for the panels that follow."""
    return {"type": "row", "title": title, "collapsed": False, "panels": [],
            "gridPos": {"w": 24, "h": 1}} | options


def variable(name: str, query: str, **options: Any) -> Json:
    """Opens on its first value."""
    return {"name": name, "label": name.capitalize(), "type": "query", "datasource": SOURCE,
            "query": query, "refresh": 2, "sort": 1, "multi": False, "includeAll": False} | options


def scope_variables(sign: str) -> list[Json]:
    """For the program that exports `sign`."""
    several = ALL | {"allValue": ".+"}
    return [
        {"name": "datasource", "label": "Data source", "type": "datasource", "query": "prometheus"},
        # One at a time, or staging would hide an outage of production. One that has gone stays
        # in the list for a day. Where nothing has the label, it is empty and matches all.
        variable("namespace", f"query_result(group by (namespace) (last_over_time({sign}[1d])))",
                 regex='/namespace="([^"]+)"/'),
        variable("job", f'label_values({sign}{{namespace=~"$namespace"}}, job)', **several),
        variable("instance",
                 f'label_values({sign}{{namespace=~"$namespace", job=~"$job"}}, instance)',
                 **several)]


def outages(alert: str) -> Json:
    return {"name": "Outages", "datasource": SOURCE, "enable": True, "iconColor": "red",
            "expr": "max without (alertstate) "
                    f'(ALERTS{{alertname="{alert}", namespace=~"$namespace", job=~"$job"}})',
            "step": "15s", "titleFormat": "Not answering: {{job}} {{instance}}"}


def observations() -> Json:
    """Blocks, after a minute without any on a service that was up. An outage is no such pause."""
    heard, before = (rate("iqrm_compute_seconds_count", over=window)
                     for window in ("[1m]", "[1m] offset 15s"))
    return {"name": "Observations", "datasource": SOURCE, "enable": True, "iconColor": "orange",
            "expr": f"max_over_time(({heard} > 0 and {before} == 0)[$__interval:15s])",
            "step": "15s", "titleFormat": "An observation begins"}


SERVICE_MARKS = [observations(), outages("IqrmServiceAbsent")]


def link(source: str, target: str) -> Json:
    """Filters and servers have their own jobs and instances, so a choice does not carry over."""
    return {"type": "link", "title": TITLES[target], "url": f"/d/{target}", "icon": "dashboard",
            "keepTime": True, "includeVars": "iqrm-filters" not in (source, target)}


def dashboard(uid: str, variables: list[Json], marks: list[Json], panels: list[Json]) -> Json:
    """Lays the panels out from left to right, in rows of 24 columns."""
    x = y = bottom = 0
    for number, item in enumerate(panels, 1):
        place = item["gridPos"]
        if x + place["w"] > 24:
            x, y = 0, bottom
        item.update(id=number, gridPos={"x": x, "y": y} | place)
        x, bottom = x + place["w"], max(bottom, y + place["h"])
    return {"uid": uid, "title": TITLES[uid], "tags": ["iqrm"], "schemaVersion": 39,
            "editable": False,
            "refresh": "10s", "time": {"from": "now-30m", "to": "now"}, "graphTooltip": 1,
            "links": [link(uid, other) for other in TITLES if other != uid],
            "templating": {"list": variables}, "annotations": {"list": marks}, "panels": panels}
