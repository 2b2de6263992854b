/* Files of many slices: abandoned, shared, and larger than the cache. */
#include "tests/harness/harness.h"

#define SEED 3
#define HUGE_SIZE (5 * GIB + 17)
#define SIZE (48 * MIB)
#define HOT_OBJECTS 10

static void serve_file(uint64_t size)
{
    serve("/file", .fields = FRESH, .size = size, .seed = SEED, .etag = "\"1\"", .ranges = true);
}

static void offsets_past_4_gib(void)
{
    stage_start("");
    serve_file(HUGE_SIZE);
    for (int round = 0; round < 2; round++) {
        const struct message *reply = fetch("/file", "Range: bytes=4294967290-4294967309\r\n");
        assert_field(reply, "Content-Range", "bytes 4294967290-4294967309/5368709137");
        assert_generated_part(reply, SEED, 4 * GIB - 6, 20);
        assert_generated_part(fetch("/file", "Range: bytes=-10\r\n"), SEED, HUGE_SIZE - 10, 10);
        assert_counter("stored", round ? 0 : 3);
        assert_int_equal(origin_body_bytes(stage.origin), 30);
        proxy_restart(stage.proxy);
    }
    assert_field(client_read_head(begin_fetch("/file", "")), "Content-Length", "5368709137");
}

static void an_abandoned_download_keeps_its_slices_and_stops(void)
{
    stage_start("");
    serve_file(HUGE_SIZE);
    struct client *client = begin_fetch("/file", "");
    client_read_head(client);
    client_read_some(client, 5 * MIB);
    client_close(client);
    WAIT_UNTIL(stage.origin->server->finished == 1);
    /* Besides the read-ahead, the buffers of two connections were filled. */
    assert_in_range(origin_body_bytes(stage.origin), 5 * MIB, 40 * MIB);
    wlan_settle(stage.proxy);
    assert_generated(fetch("/file", "Range: bytes=0-5242879\r\n"), SEED, 5 * MIB);
    assert_fetches("/file", 1);
}

static void a_stalled_client_holds_up_nobody_and_costs_no_memory(void)
{
    stage_start("--cache-size 128M");
    struct gate *gate = gate_new();
    serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = "\"1\"", .ranges = true,
          .gate = gate, .gate_after = 1000);
    struct client *clients[6];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        clients[i] = begin_fetch("/file", i % 2 ? "Range: bytes=0-\r\n" : "");
        client_read_head(clients[i]);
    }
    uint64_t before = process_private_memory(stage.proxy->process);
    struct memory_watch *watch = memory_watch_start(stage.proxy->process);
    gate_open(gate);
    /* The one that began the download is the last to read. */
    for (size_t i = COUNT_OF(clients); i-- > 0;)
        assert_generated(client_read_rest(clients[i]), SEED, SIZE);
    assert_fetches("/file", 1);
    assert_true(UNDER_ASAN || memory_watch_peak(watch) < before + 8 * MIB);
}

static void a_file_larger_than_the_cache_is_served_and_partly_kept(void)
{
    stage_start("--cache-size 16M");
    serve_file(SIZE);
    assert_generated(fetch("/file", ""), SEED, SIZE);
    wlan_settle(stage.proxy);
    assert_int_equal(origin_body_bytes(stage.origin), SIZE);
    assert_generated(fetch("/file", ""), SEED, SIZE);
    assert_in_range(origin_body_bytes(stage.origin) - SIZE, SIZE - 16 * MIB, SIZE - 8 * MIB);
}

static void a_stalled_client_catches_up_on_a_file_larger_than_the_cache(void)
{
    const char *const tags[] = {"\"1\"", NULL};
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        stage_start("--cache-size 8M");
        serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = tags[i],
              .ranges = true);
        struct client *stalled = begin_fetch("/file", "");
        client_read_head(stalled);
        assert_generated(fetch("/file", ""), SEED, SIZE);
        assert_generated(client_read_rest(stalled), SEED, SIZE);
    }
}

static void check_hot_set(const char *flags)
{
    stage_start(text("--cache-size 16M %s", flags));
    /* The cache is full of what nobody wants, as it is after a day's work. */
    for (int i = 0; i < 16; i++) {
        serve(text("/cold%d", i), .fields = FRESH, .size = MIB);
        assert_status(fetch(text("/cold%d", i), ""), 200);
        wlan_settle(stage.proxy);
    }
    objects_serve(HOT_OBJECTS, 500000);
    for (int round = 0; round < 4; round++)
        objects_get(stage.proxy);
    assert_int_equal(objects_get(stage.proxy), 0);
    serve_file(SIZE);
    for (int round = 0; round < 2; round++) {
        assert_generated(fetch("/file", ""), SEED, SIZE);
        wlan_settle(stage.proxy);
    }
    assert_int_equal(objects_get(stage.proxy), 0);
}

static void the_hot_set_survives_a_huge_file(void)
{
    check_hot_set("");
}

static void the_hot_set_survives_a_huge_file_under_lru(void)
{
    check_hot_set("--policy lru");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(offsets_past_4_gib),
        SCENARIO(an_abandoned_download_keeps_its_slices_and_stops),
        SCENARIO(a_stalled_client_holds_up_nobody_and_costs_no_memory),
        SCENARIO(a_file_larger_than_the_cache_is_served_and_partly_kept),
        SCENARIO(a_stalled_client_catches_up_on_a_file_larger_than_the_cache),
        SCENARIO(the_hot_set_survives_a_huge_file),
        SCENARIO(the_hot_set_survives_a_huge_file_under_lru),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
