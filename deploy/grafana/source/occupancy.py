"""What is masked: where in the band, why, and in which beams."""

from panels import (ALL, SERVICE_MARKS, Json, Steps, by_label, dashboard, down_tile,
                    good_if_empty, heatmap, lines, ranking, row, scope_variables, tile, variable)
from queries import REPLICAS, SERVER, WHOLE_RANGE, every_step, new_share, now, rate, ratio, series

MASKED = "iqrm_masked_channels_total", "iqrm_channels_total"
SUBBANDS = "iqrm_subband_${channels}_channels_total", "iqrm_subband_channels_total"
RANGES = "iqrm_range_${channels}_channels_total", "iqrm_range_channels_total"
BAND, BEAM = 'band=~"$band"', 'beam="$beam"'
FULLNESS: Steps = [("green", None), ("orange", 0.3), ("red", 0.5)]
STALENESS: Steps = [("green", None), ("red", 60)]


def age(labels: str = "") -> str:
    """Of each beam's latest block. A replica that restarts forgets it, so this remembers."""
    heard = series("iqrm_last_block_timestamp_seconds", labels)
    return f"time() - max by (job, beam) ({heard} or max_over_time({heard}[15m]) > time() - 900)"


AGE, BEAM_AGE = age(), age('beam!="_overflow"')  # The overflow label never expires.


def variables() -> list[Json]:
    lately, in_view = (rate(SUBBANDS[1], "band", 'band!="_overflow"', window)
                       for window in ("[1m]", "[$__range]"))
    choices = [{"text": "All that are masked", "value": "masked"},
               {"text": "Detected only", "value": "detected"}]
    return scope_variables(SERVER) + [
        # Busiest first: the bands in use now, and below zero those used earlier in the range.
        variable("band", f"query_result(sort_desc({lately} > 0 or -1 / ({in_view} > 0)))",
                 regex='/band="([^"]+)"/', sort=0, **ALL),
        {"name": "channels", "label": "Channels", "type": "custom",
         "description": "Detected leaves out the channels that the policy or a node ignores.",
         "query": ", ".join("{text} : {value}".format(**choice) for choice in choices),
         "options": choices, "current": choices[0]},
        variable("beam", f"label_values({series('iqrm_blocks_total')}, beam)", sort=7)]


def tiles() -> list[Json]:
    return [
        tile("Masked now", "The masked fraction of all channels of all beams.",
             now(ratio(*MASKED)), "percentunit", FULLNESS, 5),
        tile("Beams heard", "Beams that sent a block in the last minute.",
             f"count({AGE} <= 60) or vector(0)", "none", [("red", None), ("green", 1)]),
        down_tile("Replicas", SERVER),
        tile("Age of the newest data",
             "The time since any beam's latest block. It includes the scrape interval.",
             now(f"min({AGE})"), "s", STALENESS, 5),
        tile("Age of the stalest beam",
             "The time since the latest block of the beam that has been silent longest.",
             now(f"max({BEAM_AGE})"), "s", STALENESS, 6)]


def by_frequency() -> list[Json]:
    waterfall = every_step(ratio(*SUBBANDS, by="mhz", labels=BAND), SUBBANDS[1], "mhz", BAND)
    spectrum, named = (ratio(*metrics, by=label, labels=BAND, over="[$__range]")
                       for metrics, label in [(SUBBANDS, "mhz"), (RANGES, "range")])
    # Grafana halves the labels until they are 10 pixels apart, which can be less than their
    # height. At this size, 128 rows or any other power of two get 16.
    size = 24, 11
    return [
        row("Band $band", repeat="band"),
        heatmap("Waterfall", "The masked fraction of each sub-band over time, summed over beams. "
                "It is blank where nothing was heard.",
                size, "mhz", "Frequency (MHz)", waterfall, 1),
        heatmap("Faint lines", "The waterfall on a colour scale that ends at 5%, where one steady "
                "channel in 4096 stands out.", size, "mhz", "Frequency (MHz)", waterfall, 0.05),
        by_label("barchart", "Occupancy by frequency",
                 "The masked fraction of each sub-band over the chosen time range, by MHz.",
                 (16, 10), spectrum, "mhz", "Masked", {"unit": "percentunit", "min": 0, "max": 1},
                 {"xField": "mhz", "xTickLabelSpacing": 100, "barWidth": 1, "showValue": "never",
                  "legend": {"showLegend": False}}),
        ranking("Occupancy by name", "The masked fraction of each range that named_mhz names in "
                "the policy, over the chosen time range.",
                (8, 10), "range", f"{named} >= 0", FULLNESS)]


def by_beam() -> list[Json]:
    each = ratio(*MASKED, by="beam")
    worst = f"topk(20, {ratio(*MASKED, by='beam', over=WHOLE_RANGE)} >= 0)"
    return [
        row("Beams"),
        heatmap("Worst beams over time",
                "The twenty beams with the largest masked fraction over the chosen time range.",
                (12, 12), "beam", "Beam", f"{every_step(each, MASKED[1], 'beam')} and {worst}",
                0.5),
        ranking("Worst beams", "The ten beams with the largest masked fraction now.",
                (6, 12), "beam", f"topk(10, {each} >= 0) and on () {REPLICAS}", FULLNESS),
        good_if_empty(by_label(
            "table", "Silent beams", "Beams that have sent nothing for a minute, until they are "
            "forgotten.", (6, 12), f"max by (beam) ({BEAM_AGE} > 60)", "beam", "Silent for",
            {"unit": "s"}, {}, order={"field": "Silent for", "desc": True})),
        lines("Masked fraction of the fleet",
              "All beams together, and the least and most masked beam.",
              {"all beams": ratio(*MASKED), "most masked": f"max({each})",
               "least masked": f"min({each})"}, "percentunit"),
        lines("Beam $beam", "The history of the chosen beam, beside that of all beams.",
              {"masked": ratio(*MASKED, labels=BEAM), "masked in all beams": ratio(*MASKED),
               "blocks discarded": ratio("iqrm_discarded_blocks_total", "iqrm_robust_blocks_total",
                                         labels=BEAM)}, "percentunit"),
        lines("Why channels are masked",
              "The share of all channels that has each reason. A channel can have several.",
              {"{{reason}}": new_share("iqrm_reason_channels_total", MASKED[1], "reason")},
              "percentunit")]


def damage() -> list[Json]:
    return [
        good_if_empty(lines(
            "Lost samples", "Spectra that arrived all zero or all NaN, each second, in the five "
            "beams that lose most.",
            {"{{beam}}": f"topk(5, {rate('iqrm_lost_samples_total', 'beam')} > 0)"}, "short", 6)),
        lines("Discarded blocks", "The share of the robust method's blocks that were ruined. Empty "
              "unless a beam uses that method.",
              {"all beams": ratio("iqrm_discarded_blocks_total", "iqrm_robust_blocks_total")},
              "percentunit", 6),
        lines("Masked samples",
              "The share of time samples that the robust method masked as broadband bursts.",
              {"all beams": ratio("iqrm_masked_samples_total", "iqrm_samples_total")},
              "percentunit", 6),
        lines("Dead channels",
              "Dead or saturated channels in an average block of the robust method.",
              {"all beams": ratio("iqrm_dead_channels_total", "iqrm_robust_blocks_total")},
              "short", 6)]


DASHBOARD = dashboard("iqrm-occupancy", variables(), SERVICE_MARKS,
                      tiles() + by_frequency() + by_beam() + damage())
