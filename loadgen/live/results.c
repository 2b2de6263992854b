#include "loadgen/live/results.h"

#define RATIO_DECIMALS 4
#define DELAY_DECIMALS 3

static void add_count(struct report *report, const char *key, uint64_t count)
{
    report_number(report, key, (double)count, 0);
}

static void add_share(struct report *report, const char *key, uint64_t part, uint64_t whole)
{
    report_number(report, key, ratio_of((double)part, (double)whole), RATIO_DECIMALS);
}

static void add_delays(struct report *report, const struct meter *meter)
{
    struct delay_figures delay = delays_figures(meter->delays);
    report_number(report, "normalized_delay", delay.normalized, RATIO_DECIMALS);
    report_begin_details(report);
    report_number(report, "mean_delay_s", delay.mean, DELAY_DECIMALS);
    report_number(report, "median_delay_s", delay.median, DELAY_DECIMALS);
    report_number(report, "p99_delay_s", delay.p99, DELAY_DECIMALS);
    report_number(report, "mean_own_time_s", delay.mean_own_time, DELAY_DECIMALS + 1);
    report_number(report, "mean_queueing_s", delay.mean_queueing, DELAY_DECIMALS);
}

void results_add(struct report *report, const struct outset *outset, struct reads *reads)
{
    const struct testbed *testbed = reads->testbed;
    const uint64_t *verdicts = reads->verdicts;
    uint64_t fetched = origin_counts()->body_bytes;
    if (testbed->plan->proxy)
        report_text(report, "proxy", testbed->plan->proxy);
    if (testbed->is_wlancache) {
        report_text(report, "policy", outset->proxy.policy);
        report_text(report, "placement", outset->proxy.placement);
    }
    add_count(report, "agents", testbed->agent_count);
    add_count(report, "requests", reads->finished);
    add_share(report, "hit_ratio", reads_hits(reads), reads->finished);
    add_share(report, "byte_hit_ratio", reads->bytes - MIN_OF(fetched, reads->bytes), reads->bytes);
    add_delays(report, testbed->meter);
    add_share(report, "own_hit_ratio", verdicts[VERDICT_LOCAL_HIT], reads->finished);
    add_share(report, "ap_hit_ratio", verdicts[VERDICT_AP_HIT], reads->finished);
    add_share(report, "peer_hit_ratio", verdicts[VERDICT_PEER_HIT], reads->finished);
    add_count(report, "uplink_bytes", fetched);
    add_count(report, "wlan_bytes", testbed->wlan.medium.bytes);
    struct target_status now =
        testbed->is_wlancache ? target_status(&testbed->wlan.target) : (struct target_status){0};
    if (now.is_wlancache && now.moved_bytes >= outset->proxy.moved_bytes)
        add_count(report, "moved_bytes", now.moved_bytes - outset->proxy.moved_bytes);
    if (testbed->plan->has_updates) {
        add_count(report, "updates", origin_counts()->updates);
        add_count(report, "validations", origin_counts()->not_modified);
        add_count(report, "overtaken_responses", verdicts[VERDICT_OVERTAKEN]);
    }
    add_count(report, "wrong_responses", verdicts[VERDICT_WRONG]);
    add_count(report, "stale_responses", verdicts[VERDICT_STALE]);
    add_count(report, "failed_requests", verdicts[VERDICT_FAILED]);
    report_number(report, "run_time_s", (double)(uv_hrtime() - outset->began_ns) / SECOND_NS, 1);
}
