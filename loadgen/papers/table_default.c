/* Our own experiment: the proxy's defaults against the hotspot paper's best. */
#include "loadgen/papers/experiment.h"

/* clang-format off */
static const struct experiment experiments[] = {
    {
        .name = "default-vs-paper",
        .subject = "Our default policy with tiered placement, against LFU with logical placement",
        .axis = "Each client's cache (MB); the AP holds 10% of all bytes",
        .unit = "MB a client",
        .charts = {HIT_RATIO, DELAY},
        .series = {
            {"wlancache", "--placement tiered", .colour = 0},
            {"paper's LFU", "--policy lfu --placement logical", .colour = 1},
            {"With handover", "--placement tiered --handover on", .colour = 2, .is_dashed = true},
        },
        .points = {
            {0, "--peer-size 0"}, {0.25, "--peer-size 250K"}, {0.5, "--peer-size 500K"},
            {1, "--peer-size 1M"}, {1.5, "--peer-size 1536K"}, {2, "--peer-size 2M"},
        },
        .claims = {
            {"With peers, our default hits more often than the paper's best.",
             HIT_RATIO, "wlancache", .relation = BEATS, .rival = "paper's LFU", .from = 0.25},
            {"It saves more bytes, too.",
             BYTE_HIT_RATIO, "wlancache", .relation = BEATS, .rival = "paper's LFU",
             .from = 0.25},
            {"It shortens the delay.",
             DELAY, "wlancache", .relation = BEATS, .rival = "paper's LFU", .from = 0.25},
            {"Leaving peers that hand their objects over add further hits.",
             HIT_RATIO, "With handover", .relation = BEATS, .rival = "wlancache", .from = 0.25},
        },
    },
};

const struct paper default_paper = {
    .key = "default",
    .name = "Our default",
    .citation = "Not from a paper: what the proxy does when nothing is configured, on the hotspot"
                " paper's workload.",
    .setting = "The delay includes the air time that requests lose to moves.",
    .flags = "--ap-size 10%",
    .scenario = SCENARIO_HOTSPOT,
    .is_ours = true,
    .experiments = experiments,
    .count = COUNT_OF(experiments),
};
