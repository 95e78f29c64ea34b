"""Whether the service is up, and keeps up."""

from panels import FAULTS, SERVICE_MARKS, Json, dashboard, down_tile, lines, scope_variables, tile
from queries import REPLICAS, SERVER, growth, now, rate, series

MASKS = "iqrm_compute_seconds_count"
# Other programs export process_ metrics too.
OURS = f"and on (instance) {series(SERVER)}"


def fallbacks(period: str) -> str:
    return f"sum({growth('iqrm_fallback_blocks_total', period)})"


def tiles() -> list[Json]:
    return [
        tile("Replicas up", "Replicas that answered the latest scrape.", f"{REPLICAS} or vector(0)",
             "none", [("red", None), ("orange", 1), ("green", 2)]),
        down_tile("Replicas", SERVER),
        tile("Masks", "Blocks masked each second, over all replicas.", now(f"{rate(MASKS)} > 0"),
             "ops", [("green", None)]),
        tile("Refused", "Requests that got no mask, each second.",
             now(rate("iqrm_rejected_total")), "ops", [("green", None), ("red", 0.01)]),
        tile("Fallbacks", "Blocks that nodes masked alone, as reported in the last five minutes.",
             now(fallbacks("5m"), "0"), "none", [("green", None), ("orange", 1)]),
        tile("Bad files", "Policy, certificate and token files that failed their latest reload.",
             now(f"count(min by (config) ({series('iqrm_config_reload_success')}) == 0)", "0"),
             "none", FAULTS)]


def percentiles(*stages: str) -> dict[str, str]:
    return {f"{stage.replace('_', ' ')} p{percent}":
            f"histogram_quantile({percent / 100}, {rate(f'iqrm_{stage}_seconds_bucket', 'le')})"
            for stage in stages for percent in (50, 99)}


def history() -> list[Json]:
    calls = rate("grpc_server_handled_total", "grpc_code", 'grpc_service="iqrm.v1.MaskService"')
    return [
        lines("Masks by replica", "Even lines mean that the clients balance well.",
              {"{{instance}}": rate(MASKS, "instance")}, "ops"),
        lines("Errors by cause", "Requests that got no mask. An error inside a stream shows only "
              "here.", {"{{cause}}": rate("iqrm_rejected_total", "cause")}, "ops"),
        lines("Blocks masked by fallback", "A node reports them with its next request that gets "
              "through, so those of an outage stand at its end.",
              {"blocks": fallbacks("$__interval")}, "short", drawStyle="bars", fillOpacity=100),
        lines("Delay at the nodes", "How long nodes say that they wait for a mask. A backlog shows "
              "here first, as it builds up before the server reads.",
              percentiles("node_delay"), "s", 6),
        lines("Latency in the server",
              "How long a block waits for a worker, and how long the worker takes.",
              percentiles("queue", "compute"), "s", 6),
        lines("Queue depth", "Messages waiting for a worker when each replica was scraped.",
              {"{{instance}}": series("iqrm_queue_depth")}, "none", 6),
        lines("Busy workers", "The share of its workers' time that each replica spends computing.",
              {"{{instance}}": f"{rate('iqrm_compute_seconds_sum', 'instance')}"
                               f" / sum by (instance) ({series('iqrm_workers')})"},
              "percentunit", 6),
        lines("Calls by status", "gRPC calls that ended. A stream of many blocks is one call.",
              {"{{grpc_code}}": f"{calls} > 0"}, "ops"),
        lines("CPU", "Cores that each replica uses.",
              {"{{instance}}": f"{rate('process_cpu_seconds_total', 'instance')} {OURS}"}, "none"),
        lines("Memory", "Resident memory, and the part of the budget held for calls.",
              {"{{instance}} resident": f"{series('process_resident_memory_bytes')} {OURS}",
               "{{instance}} held": series("iqrm_memory_held_bytes")}, "bytes")]


DASHBOARD = dashboard("iqrm-service", scope_variables(SERVER),
                      SERVICE_MARKS, tiles() + history())
