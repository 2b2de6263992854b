/* Where objects go among the AP and real agents, and how they are found again. */
#include "tests/harness/harness.h"
#include "tests/harness/raw_peer.h"
#include "tests/harness/relay.h"

/* A 1 MB AP holds seven of these, beside the 320 KB that it sets aside for its index. */
#define SMALL 100001
#define SMALL_AP "--cache-size 1M"

static int64_t figure(const char *name)
{
    return proxy_counter(stage.proxy, name);
}

static void assert_one_copy_each(int64_t count, const struct proxy *a, const struct proxy *b)
{
    assert_counter("objects", count);
    WAIT_UNTIL(figure("ap_objects") + proxy_counter(a, "objects") + proxy_counter(b, "objects") ==
               count);
    assert_true(figure("cache_used") <= figure("cache_size"));
}

static void share_four_megabytes(const char *placement)
{
    stage_start(text(SMALL_AP "%s", placement));
    struct proxy *first = agent_start("--cache-size 8M");
    struct proxy *second = agent_start("--cache-size 8M");
    objects_serve(42, SMALL);
    assert_int_equal(objects_get(first), 42);
    assert_one_copy_each(42, first, second);
    assert_int_equal(objects_get(second), 0);
    assert_int_equal(objects_get(stage.proxy), 0);
    assert_int_equal(objects_get(first), 0);
    assert_one_copy_each(42, first, second);
}

static void logical_shares_four_megabytes_through_a_small_ap(void)
{
    share_four_megabytes(LOGICAL);
}

static void the_default_shares_four_megabytes_through_a_small_ap(void)
{
    share_four_megabytes("");
}

static void one_large_object_spans_the_ap_and_an_agent(void)
{
    stage_start(SMALL_AP);
    struct proxy *first = agent_start("");
    struct proxy *second = agent_start("");
    objects_serve(1, 4 * MIB + 1);
    assert_int_equal(objects_get(first), 1);
    assert_int_equal(objects_get(second) + objects_get(stage.proxy) + objects_get(first), 0);
    assert_one_copy_each(5, first, second);
    const struct proxy *const ways[] = {first, second, stage.proxy};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        const struct message *part =
            get(ways[i], url_of(object_path(0)), "Range: bytes=1048000-1048999\r\n");
        assert_status(part, 206);
        assert_generated_part(part, 0, 1048000, 1000);
    }
    assert_fetches("*", 1);
}

static void logical_fills_the_ap_and_then_the_requester(void)
{
    stage_start(SMALL_AP LOGICAL);
    struct proxy *bystander = agent_start("");
    struct proxy *requester = agent_start("");
    objects_serve(12, SMALL);
    for (unsigned number = 0; number < 7; number++)
        object_get(requester, number);
    assert_counter("ap_objects", 7);
    assert_int_equal(objects_get(requester), 5);
    assert_int_equal(proxy_counter(requester, "objects"), 5);

    assert_peer_hit(object_get(bystander, 11));
    assert_peer_hit(object_get(stage.proxy, 11));
    assert_counter("peer_hits", 2);
    assert_counter("bytes_from_peers", INT64_C(2) * SMALL);
    assert_lacks(field(object_get(bystander, 0), "Cache-Status"), "detail=peer");
    proxy_await_counter(bystander, "objects", 0);
    assert_counter("moves", 0);
    assert_counter("promotions", 0);
}

static void logical_evicts_over_the_ap_and_the_requester_as_one(void)
{
    stage_start(SMALL_AP LOGICAL " --policy fifo");
    struct proxy *agent = agent_start("--cache-size 1M");
    objects_serve(40, SMALL);
    assert_int_equal(objects_get(agent), 40);
    int64_t held = figure("objects");
    assert_int_equal(held, 7 + 6); /* an agent keeps a margin too */
    WAIT_UNTIL(proxy_counter(agent, "objects") == figure("peer_objects"));
    assert_true(proxy_counter(agent, "cache_used") <= (int64_t)MIB);
    for (unsigned number = 40 - (unsigned)held; number < 40; number++)
        assert_hit(object_get(stage.proxy, number));
}

static void the_requester_keeps_bytes_at_no_extra_air_time(void)
{
    stage_start(TINY_AP LOGICAL);
    struct relay *air = relay_start(stage.proxy);
    struct proxy *agent = agent_launch(air->server->authority, "");
    proxy_await_counter(agent, "joined", 1);
    assert_counter("peers", 1);
    objects_serve(1, BULKY);
    assert_cache_status(object_get(agent, 0), "wlancache-peer; fwd=");
    assert_counter("peer_objects", 1);
    assert_local_hit(object_get(agent, 0));
    assert_in_range(air->bytes_down + air->bytes_up, BULKY, BULKY + 4 * KIB);
}

static void tiered_moves_what_the_ap_displaces_to_the_oldest_peer(void)
{
    stage_start(SMALL_AP " --policy lru");
    struct proxy *oldest = agent_start("");
    struct proxy *newest = agent_start("");
    objects_serve(14, SMALL);
    assert_int_equal(objects_get(stage.proxy), 14);
    assert_one_copy_each(14, oldest, newest);
    int64_t moved = proxy_counter(oldest, "objects");
    assert_int_equal(moved, 7);
    assert_counter("moves", moved);
    assert_counter("moved_bytes", moved * SMALL);
    assert_lacks(field(object_get(stage.proxy, 13), "Cache-Status"), "detail=peer");
    assert_peer_hit(object_get(stage.proxy, 0));
}

static void tiered_promotes_a_peers_object_as_it_is_relayed(void)
{
    stage_start(SMALL_AP " --policy lru");
    struct raw_peer *peer = raw_peer_start(stage.proxy, 8 * MIB);
    objects_serve(14, SMALL);
    objects_get(stage.proxy);
    assert_peer_hit(object_get(stage.proxy, 0));
    assert_counter("promotions", 1);
    assert_lacks(field(object_get(stage.proxy, 0), "Cache-Status"), "detail=peer");
    assert_int_equal(peer->gets, 1);
    WAIT_UNTIL(raw_peer_held(peer) + figure("ap_objects") == 14);
    assert_fetches("*", 14);
}

static void moves_keep_to_their_budget(void)
{
    stage_start(SMALL_AP " --policy lru --move-rate 16K");
    raw_peer_start(stage.proxy, 64 * MIB);
    objects_serve(100, SMALL);
    int64_t start = now_ms();
    for (unsigned number = 0; number < 100; number++)
        assert_generated(fetch(object_path(number), ""), number, SMALL);
    /* The AP starts with a minute's worth in hand. */
    assert_in_range(figure("moves"), 1,
                    16 * KIB * (uint64_t)(61 + (now_ms() - start) / 1000) / SMALL);
}

static void moves_yield_to_users_traffic(void)
{
    stage_start("--cache-size 256K --move-rate 2M");
    raw_peer_start(stage.proxy, 64 * MIB);
    struct client *user = client_open(stage.proxy);
    assert_status(client_tunnel(user, echo_start("127.0.0.1")->authority), 200);
    objects_serve(1, 3 * MIB);
    assert_generated(fetch(object_path(0), ""), 0, 3 * MIB);
    int64_t start = now_ms();
    int64_t before = figure("moved_bytes");
    while (keep_waiting(start + 1000)) {
        client_send(user, "x");
        client_read_raw(user, 1);
    }
    int64_t moved = figure("moved_bytes") - before;
    assert_in_range(moved, 0, MIB * (uint64_t)(now_ms() - start) / 1000);
    assert_counter("moved_bytes", 3 * MIB);
}

static void a_stopped_agent_hands_its_objects_over(void)
{
    stage_start(TINY_AP);
    struct proxy *leaver = agent_start("");
    objects_serve(6, BULKY);
    objects_get(leaver);
    struct proxy *heir = agent_start("");
    int64_t start = now_ms();
    proxy_stop(leaver);
    assert_in_range(now_ms() - start, 0, 4000);
    wlan_settle(heir);
    assert_counter("handed_over", 6);
    assert_int_equal(objects_get(stage.proxy), 0);

    proxy_restart(leaver);
    assert_counter("peers", 2);
    assert_one_copy_each(6, leaver, heir);
}

static void the_best_objects_are_handed_over_first(void)
{
    stage_start(TINY_AP);
    struct raw_peer *leaver = raw_peer_start(stage.proxy, 8 * MIB);
    objects_serve(6, BULKY);
    objects_get(stage.proxy);
    for (int i = 0; i < 3; i++)
        object_get(stage.proxy, 3);
    raw_peer_start(stage.proxy, BULKY + 64 * KIB);
    raw_peer_send(leaver, LEAVE, "", 0);
    assert_int_equal(raw_peer_await_end(leaver), BYE_DONE);
    wlan_settle(stage.proxy);
    assert_peer_hit(object_get(stage.proxy, 3));
}

static void an_update_reaches_every_client(void)
{
    stage_start(TINY_AP LOGICAL);
    struct proxy *holder = agent_start("");
    struct proxy *other = agent_start("");
    objects_serve(1, BULKY);
    objects_get(holder);
    serve(object_path(0), .fields = FRESH, .size = BULKY, .seed = 99, .etag = "\"new\"");
    assert_generated(get(other, url_of(object_path(0)), "Cache-Control: no-cache\r\n"), 99, BULKY);
    wlan_settle(other);
    proxy_await_counter(holder, "objects", 0);
    assert_generated(get(holder, url_of(object_path(0)), ""), 99, BULKY);
    assert_one_copy_each(1, holder, other);
    assert_fetches("*", 2);
}

static void an_agent_that_returns_counts_again_without_duplicates(void)
{
    stage_start(TINY_AP LOGICAL);
    struct proxy *absent = agent_start("");
    struct proxy *other = agent_start("");
    objects_serve(4, BULKY);
    objects_get(absent);
    proxy_stop(absent);
    assert_counter("peer_objects", 0);
    assert_miss(object_get(other, 0));
    proxy_restart(absent);
    assert_counter("peers", 2);
    assert_one_copy_each(4, absent, other);
    assert_int_equal(objects_get(stage.proxy), 0);
}

static void a_copy_that_changed_while_its_holder_was_away_is_dropped(void)
{
    stage_start(TINY_AP LOGICAL);
    struct proxy *agent = agent_start("");
    objects_serve(1, BULKY);
    objects_get(agent);
    proxy_stop(agent);
    assert_status(request(stage.proxy, "PUT", url_of(object_path(0)), "", "new"), 200);
    serve(object_path(0), .fields = FRESH, .body = "new");
    proxy_restart(agent);
    proxy_await_counter(agent, "joined", 1);
    assert_body(get(agent, url_of(object_path(0)), ""), "new");
    proxy_await_counter(agent, "objects", 0);
}

static void a_restarted_ap_finds_its_peers_copies_again(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("");
    objects_serve(4, BULKY);
    object_get(agent, 0);
    assert_int_equal(objects_get(stage.proxy), 3);
    proxy_restart(stage.proxy);
    assert_counter("peers", 1);
    assert_counter("peer_objects", 4);
    assert_int_equal(objects_get(stage.proxy) + objects_get(agent), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(logical_shares_four_megabytes_through_a_small_ap),
        SCENARIO(the_default_shares_four_megabytes_through_a_small_ap),
        SCENARIO(one_large_object_spans_the_ap_and_an_agent),
        SCENARIO(logical_fills_the_ap_and_then_the_requester),
        SCENARIO(logical_evicts_over_the_ap_and_the_requester_as_one),
        SCENARIO(the_requester_keeps_bytes_at_no_extra_air_time),
        SCENARIO(tiered_moves_what_the_ap_displaces_to_the_oldest_peer),
        SCENARIO(tiered_promotes_a_peers_object_as_it_is_relayed),
        SCENARIO(moves_keep_to_their_budget),
        SCENARIO(moves_yield_to_users_traffic),
        SCENARIO(a_stopped_agent_hands_its_objects_over),
        SCENARIO(the_best_objects_are_handed_over_first),
        SCENARIO(an_update_reaches_every_client),
        SCENARIO(an_agent_that_returns_counts_again_without_duplicates),
        SCENARIO(a_copy_that_changed_while_its_holder_was_away_is_dropped),
        SCENARIO(a_restarted_ap_finds_its_peers_copies_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
