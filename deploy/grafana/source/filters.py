"""Whether the ring filters keep up, and what they have let through or lost."""

from panels import (FAULTS, Json, dashboard, down_tile, good_if_empty, lines, outages,
                    scope_variables, tile)
from queries import FILTER, growth, rate, series

FILL = "iqrm_dada_ring_fill_ratio"


def blocks(kind: str, period: str, by: str = "") -> str:
    return f"sum by ({by}) ({growth(f'iqrm_dada_{kind}_blocks_total', period)})"


def tiles() -> list[Json]:
    return [
        tile("Filters up", "Filters that answered the latest scrape.",
             f"count({series(FILTER)}) or vector(0)", "none", [("red", None), ("green", 1)]),
        down_tile("Filters", FILTER),
        tile("Fullest ring", "A full ring stalls its writer, and in the end the telescope.",
             f"max({series(FILL)})", "percentunit",
             [("green", None), ("orange", 0.5), ("red", 0.75)]),
        tile("Unmasked", "Blocks that passed through unchanged in the last five minutes.",
             blocks("unmasked", "5m"), "none", FAULTS),
        tile("Skipped", "Ring blocks that restarts lost in the last five minutes.",
             blocks("skipped", "5m"), "none", FAULTS),
        tile("Not reported", "Blocks that were masked in the last five minutes, and that no server "
             "has counted.", blocks("fallback", "5m"), "none", [("green", None), ("orange", 1)])]


def history() -> list[Json]:
    def fill(ring: str) -> dict[str, str]:
        return {"{{instance}}": series(FILL, f'ring="{ring}"')}

    seconds = rate("iqrm_dada_block_seconds_bucket", "instance, le")
    return [
        lines("Input rings", "The share of each that waits to be read. If it fills and the output "
              "does not, the filter is too slow.", fill("input"), "percentunit", 12, axisSoftMax=1),
        lines("Output rings", "The share of each that waits to be read. If it fills, the search is "
              "too slow.", fill("output"), "percentunit", 12, axisSoftMax=1),
        lines("Blocks filtered", "Each second, counted for each beam.",
              {"{{instance}}": rate(FILTER, "instance")}, "ops"),
        lines("Time for a block", "The 99th percentile of masking and cleaning one block of all "
              "the beams. It must stay under the time that a block lasts.",
              {"{{instance}}": f"histogram_quantile(0.99, {seconds})"}, "s"),
        good_if_empty(lines(
            "Blocks unmasked or skipped", "By filter.",
            {"{{instance}} " + kind: f"{blocks(kind, '$__interval', 'instance')} > 0"
             for kind in ("unmasked", "skipped")}, "short", drawStyle="bars", fillOpacity=100))]


DASHBOARD = dashboard("iqrm-filters", scope_variables(FILTER),
                      [outages("IqrmFilterDown")], tiles() + history())
