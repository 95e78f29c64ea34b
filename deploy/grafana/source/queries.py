"""Pieces of PromQL that the panels share."""

SCOPE = 'namespace=~"$namespace", job=~"$job", instance=~"$instance"'
# One value for the whole time range, which is the same at every step.
WHOLE_RANGE = "[$__range] @ end()"


def series(metric: str, labels: str = "") -> str:
    return f"{metric}{{{SCOPE}{labels and ', '}{labels}}}"


def rate(metric: str, by: str = "", labels: str = "", over: str = "[$__rate_interval]") -> str:
    return f"sum{by and f' by ({by}) '}(rate({series(metric, labels)}{over}))"


def ratio(part: str, whole: str, **options: str) -> str:
    """NaN where nothing was heard."""
    return f"{rate(part, **options)} / {rate(whole, **options)}"


def growth(metric: str, period: str) -> str:
    """Not increase(), which misses what a counter is born with, such as a whole outage.

    The second difference finds a counter's past under the labels that it had before.
    """
    total = series(metric)
    before = f"last_over_time({total}[5m] offset {period})"
    return (f"{total} - {before} >= 0 or {total} - on (instance, beam) group_left max by "
            f"(instance, beam) (last_over_time({metric}[5m] offset {period})) >= 0 or {total}")


def new_share(part: str, whole: str, by: str) -> str:
    """For counters that are not born together. Rates would miss what the younger are born with."""
    def rise(metric: str) -> str:
        latest = f"last_over_time({series(metric)}[$__rate_interval])"
        return f"{latest} - {series(metric)} offset $__rate_interval >= 0 or {latest}"

    return f"sum by ({by}) ({rise(part)}) / on () group_left sum({rise(whole)})"


SERVER, FILTER = "iqrm_build_info", "iqrm_dada_blocks_total"
REPLICAS = f"count({series(SERVER)})"


def now(query: str, otherwise: str = "NaN") -> str:
    """Has a value exactly while a replica answers. A bare rate would outlive the last one."""
    return f"({query} or vector({otherwise})) and {REPLICAS}"


def every_step(query: str, metric: str, by: str, labels: str = "") -> str:
    """Fills gaps with NaN. A heatmap takes each cell's width from its first two columns."""
    rows = f"group by ({by}) (last_over_time({series(metric, labels)}{WHOLE_RANGE}))"
    return f"({query} or NaN * {rows})"
