/* Files that are partly cached, from origins that refuse, redirect or disagree with themselves. */
#include "tests/harness/harness.h"

#define SIZE (8 * MIB)
#define SEED 5
#define TAG "\"1\""
#define NOON "Sun, 06 Nov 1994 12:00:00 GMT"
#define BOUNDARY "edge"

#define serve_file(...) serve("/file", .fields = FRESH, .size = SIZE, .ranges = true, __VA_ARGS__)

static void cache_seven_slices(void)
{
    assert_generated(fetch("/file", "Range: bytes=0-7340031\r\n"), SEED, 7 * MIB);
    assert_counter("stored", 7);
}

static void a_refusal_or_a_redirect_reaches_the_client_and_keeps_the_slices(void)
{
    stage_start("");
    serve_file(.seed = SEED, .etag = TAG);
    cache_seven_slices();
    const int statuses[] = {429, 403, 302, 404, 503};
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        serve("/file", .status = statuses[i], .fields = FRESH "Location: /other\r\n");
        assert_status(fetch("/file", ""), statuses[i]);
        assert_status(fetch("/file", "Range: bytes=7340032-\r\n"), statuses[i]);
    }
    serve_file(.seed = SEED, .etag = TAG);
    assert_generated(fetch("/file", ""), SEED, SIZE);
    assert_int_equal(origin_body_bytes(stage.origin), SIZE);
}

static void another_version_is_found_out_before_the_head_leaves(void)
{
    stage_start("");
    serve_file(.seed = SEED, .etag = TAG);
    cache_seven_slices();
    serve_file(.seed = SEED + 1, .etag = "\"2\"");
    assert_generated(fetch("/file", ""), SEED + 1, SIZE);
}

static bool refuse_ranges(struct wire *wire, const struct message *request, void *unused)
{
    (void)unused;
    if (field(request, "Range"))
        return wire_send_text(wire, "HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n");
    if (field(request, "If-None-Match"))
        return wire_send_text(wire, "HTTP/1.1 304 Same\r\nETag: " TAG "\r\n\r\n");
    return wire_send_text(wire, "HTTP/1.1 200 OK\r\n" FRESH "ETag: " TAG
                                "\r\nContent-Length: 8388608\r\n\r\n") &&
           wire_send_generated(wire, SEED, 0, SIZE, false);
}

static void an_origin_that_refuses_only_ranges_sends_the_whole(void)
{
    stage_start("");
    serve_file(.seed = SEED, .etag = TAG);
    cache_seven_slices();
    serve("/file", .handler = refuse_ranges);
    assert_generated(fetch("/file", ""), SEED, SIZE);
}

static void nodes_with_other_tags_fill_each_others_gaps(void)
{
    const char *const tags[][2] = {{TAG, "\"2\""}, {"bare-1", "bare-2"}, {"bare", "bare"}};
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        stage_start("");
        serve_file(.seed = SEED, .etag = tags[i][0], .last_modified = NOON);
        cache_seven_slices();
        assert_hit(fetch("/file", text("Range: bytes=5-9\r\nIf-Range: %s\r\n", tags[i][0])));
        serve_file(.seed = SEED, .etag = tags[i][1], .last_modified = NOON);
        assert_generated(fetch("/file", ""), SEED, SIZE);
        assert_int_equal(origin_body_bytes(stage.origin), SIZE);
    }
}

static void parallel_ranges_behind_a_slow_first_byte_are_all_stored(void)
{
    const uint64_t sizes[] = {2 * MIB, 2000000};
    for (size_t k = 0; k < COUNT_OF(sizes); k++) {
        stage_start("");
        struct gate *gate = gate_new();
        serve_file(.seed = SEED, .etag = TAG, .gate = gate);
        struct client *clients[4];
        for (uint64_t i = 0; i < COUNT_OF(clients); i++)
            clients[i] = begin_fetch("/file", text("Range: bytes=%" PRIu64 "-%" PRIu64 "\r\n",
                                                   i * sizes[k], (i + 1) * sizes[k] - 1));
        gate_await(gate, COUNT_OF(clients));
        gate_open(gate);
        for (uint64_t i = 0; i < COUNT_OF(clients); i++)
            assert_generated_part(client_read(clients[i]), SEED, i * sizes[k], sizes[k]);
        wlan_settle(stage.proxy);
        assert_generated(fetch("/file", ""), SEED, SIZE);
        assert_int_equal(origin_body_bytes(stage.origin), SIZE);
    }
}

/* A multipart body for a Range value. */
static struct buffer parts_of(const char *ranges, const char *boundary)
{
    struct buffer body = {0};
    for (char *at = strchr(ranges, '='); at && *at;) {
        uint64_t first = strtoull(at + 1, &at, 10);
        uint64_t last = strtoull(at + 1, &at, 10);
        buffer_printf(&body,
                      "\r\n--%s\r\nContent-Type: image/iso\r\n"
                      "Content-Range: bytes %" PRIu64 "-%" PRIu64 "/8388608\r\n\r\n",
                      boundary, first, last);
        char *bytes = scene_allocate((size_t)(last + 1 - first));
        generate(SEED, first, bytes, (size_t)(last + 1 - first));
        buffer_add(&body, bytes, (size_t)(last + 1 - first));
    }
    buffer_printf(&body, "\r\n--%s--\r\n", boundary);
    return body;
}

/* With a gate, it waits there after the first part's last byte. */
static bool send_ranges(struct wire *wire, const char *ranges, const char *fields,
                        struct gate *gate)
{
    static const char delimiter[] = "\r\n--" BOUNDARY;
    struct buffer body = parts_of(ranges, BOUNDARY);
    const char *rest = memmem(body.data + 1, body.length - 1, delimiter, strlen(delimiter));
    size_t first = (size_t)(rest - body.data);
    bool is_sent =
        wire_send_text(wire,
                       text("HTTP/1.1 206 Parts\r\n%sContent-Length: %zu\r\n"
                            "Content-Type: multipart/byteranges; boundary=" BOUNDARY "\r\n\r\n",
                            fields, body.length)) &&
        wire_send(wire, body.data, first);
    if (gate)
        gate_pass(gate, wire);
    is_sent = is_sent && wire_send(wire, rest, body.length - first);
    buffer_free(&body);
    return is_sent;
}

static bool send_parts(struct wire *wire, const struct message *request, void *fields)
{
    return send_ranges(wire, field(request, "Range"), fields, NULL);
}

/* Every `step`th of a hundred ranges of 1,000 bytes. */
static const char *scattered(int step)
{
    const char *ranges = "bytes=";
    for (int i = 0; i < 100; i += step)
        ranges = text("%s%s%d-%d", ranges, i ? "," : "", i * 80000 + 7, i * 80000 + 1006);
    return ranges;
}

static void assert_parts(const struct message *reply, const char *ranges)
{
    assert_status(reply, 206);
    assert_field_has(reply, "Content-Type", "multipart/byteranges; boundary=");
    const char *type = field(reply, "Content-Type");
    struct buffer wanted = parts_of(ranges, type + strcspn(type, "=") + 1);
    assert_int_equal(reply->length, wanted.length);
    assert_int_equal(reply->checksum, checksum_add(0, wanted.data, wanted.length));
    buffer_free(&wanted);
}

static const struct message *get_parts(const struct proxy *proxy, const char *ranges)
{
    const struct message *reply = get(proxy, url_of("/file"), text("Range: %s\r\n", ranges));
    assert_parts(reply, ranges);
    wlan_settle(proxy);
    return reply;
}

static void scattered_ranges_cost_one_request_and_are_then_hits(void)
{
    stage_start("");
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    get_parts(stage.proxy, scattered(5));
    assert_field(received("/file"), "Range", scattered(5));
    assert_hit(get_parts(stage.proxy, scattered(5)));
    assert_hit(get_parts(agent_start(""), scattered(10)));

    get_parts(stage.proxy, scattered(1));
    assert_field_has(received("/file"), "Range", "320007-321006,480007-481006");
    assert_hit(get_parts(stage.proxy, scattered(1)));
    assert_fetches("/file", 2);
}

static void scattered_ranges_without_a_validator_pass_through(void)
{
    stage_start("");
    serve("/file", .handler = send_parts, .context = FRESH);
    for (int round = 1; round <= 2; round++) {
        get_parts(stage.proxy, scattered(5));
        assert_fetches("/file", round);
    }
}

static void more_ranges_than_are_answered_here_go_to_the_origin(void)
{
    stage_start("");
    serve_file(.seed = SEED, .etag = TAG);
    assert_generated(fetch("/file", ""), SEED, SIZE);
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    const char *ranges = "bytes=0-0";
    for (int i = 1; i < 600; i++)
        ranges = text("%s,%d-%d", ranges, 2 * i, 2 * i);
    assert_miss(get_parts(stage.proxy, ranges));
}

static size_t count_ranges(const char *ranges)
{
    size_t count = 1;
    for (; (ranges = strchr(ranges, ',')); ranges++)
        count++;
    return count;
}

static bool refuse_over_thirty(struct wire *wire, const struct message *request, void *fields)
{
    if (count_ranges(field(request, "Range")) <= 30)
        return send_parts(wire, request, fields);
    return wire_send_text(wire, text("HTTP/1.1 200 OK\r\n%sAccept-Ranges: bytes\r\n"
                                     "Content-Type: image/iso\r\nContent-Length: 8388608\r\n\r\n",
                                     (const char *)fields)) &&
           wire_send_generated(wire, SEED, 0, SIZE, false);
}

static bool send_first_25(struct wire *wire, const struct message *request, void *fields)
{
    char *ranges = text("%s", field(request, "Range"));
    while (count_ranges(ranges) > 25)
        *strrchr(ranges, ',') = '\0';
    return send_ranges(wire, ranges, fields, NULL);
}

static void an_origin_that_limits_the_count_of_ranges_is_asked_in_batches(void)
{
    stage_start("");
    serve("/file", .handler = refuse_over_thirty, .context = FRESH "ETag: " TAG "\r\n");
    get_parts(stage.proxy, scattered(1));
    assert_fetches("/file", 5);

    stage_start("");
    serve("/file", .handler = send_first_25, .context = FRESH "ETag: " TAG "\r\n");
    get_parts(stage.proxy, scattered(1));
    assert_fetches("/file", 4);
}

static bool stall_after_a_part(struct wire *wire, const struct message *request, void *gate)
{
    return send_ranges(wire, field(request, "Range"), FRESH "ETag: " TAG "\r\n", gate);
}

/* Returns once the first part has come through. Later requests are answered whole. */
static struct client *begin_stalling_parts(const char *ranges)
{
    stage_start("");
    serve("/file", .handler = stall_after_a_part, .context = gate_new());
    struct client *client = begin_fetch("/file", text("Range: %s\r\n", ranges));
    client_read_head(client);
    client_read_some(client, 1000);
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    return client;
}

static void a_download_that_goes_silent_between_two_parts_is_resumed(void)
{
    struct client *first = begin_stalling_parts(scattered(5));
    get_parts(stage.proxy, scattered(5));
    assert_true(client_read_rest(first)->complete);
    assert_fetches("/file", 2);
}

static void a_range_does_not_wait_behind_the_parts_of_another_client(void)
{
    begin_stalling_parts("bytes=7-1006,2000-8000000");
    assert_generated_part(fetch("/file", "Range: bytes=7000000-7000099\r\n"), SEED, 7000000, 100);
    assert_field(received("/file"), "Range", "bytes=7000000-7000099");
}

static bool send_whole_slices(struct wire *wire, const struct message *request, void *unused)
{
    (void)unused;
    char *at = strchr(field(request, "Range"), '=');
    uint64_t first = strtoull(at + 1, &at, 10) / MIB * MIB;
    uint64_t last = strtoull(at + 1, NULL, 10) | (MIB - 1);
    return send_ranges(wire, text("bytes=%" PRIu64 "-%" PRIu64, first, last),
                       FRESH "ETag: " TAG "\r\n", NULL);
}

static void an_origin_that_rounds_ranges_outwards_is_not_asked_for_ever(void)
{
    stage_start("");
    serve("/file", .handler = send_whole_slices);
    for (uint64_t at = 900000; at < 3 * MIB; at += MIB)
        assert_generated_part(
            fetch("/file", text("Range: bytes=%" PRIu64 "-%" PRIu64 "\r\n", at, at + 99)), SEED, at,
            100);
    assert_in_range(origin_requests(stage.origin, "/file"), 3, 4);
}

static bool send_parts_later(struct wire *wire, const struct message *request, void *gate)
{
    return gate_pass(gate, wire) && send_parts(wire, request, FRESH "ETag: " TAG "\r\n");
}

static void ten_devices_with_the_same_scattered_ranges_cost_one_request(void)
{
    stage_start("");
    const struct proxy *ways[] = {stage.proxy, agent_start("")};
    /* The second time, a part of the file is known. */
    const int steps[] = {5, 1};
    for (int round = 0; round < 2; round++) {
        struct gate *gate = gate_new();
        serve("/file", .handler = send_parts_later, .context = gate);
        const char *ranges = scattered(steps[round]);
        struct client *clients[10];
        for (size_t i = 0; i < COUNT_OF(clients); i++) {
            clients[i] = client_open(ways[i % 2]);
            client_ask(clients[i], "GET", url_of("/file"), text("Range: %s\r\n", ranges));
        }
        gate_await(gate, 1);
        gate_open(gate);
        for (size_t i = 0; i < COUNT_OF(clients); i++)
            assert_parts(client_read(clients[i]), ranges);
        assert_fetches("/file", round + 1);
        wlan_settle(stage.proxy);
    }
}

static void fragments_outlive_a_restart_and_are_held_by_peers(void)
{
    stage_start("");
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    get_parts(stage.proxy, scattered(5));
    proxy_restart(stage.proxy);
    assert_hit(get_parts(stage.proxy, scattered(5)));
    assert_fetches("/file", 1);

    stage_start(TINY_AP);
    const struct proxy *agent = agent_start("");
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    const char *ranges = "bytes=7-300006,2000000-2400000";
    get_parts(agent, ranges);
    get_parts(stage.proxy, ranges);
    get_parts(agent, ranges);
    assert_fetches("/file", 1);
}

static void five_hundred_ranges_are_all_stored(void)
{
    stage_start("");
    serve("/file", .handler = send_parts, .context = FRESH "ETag: " TAG "\r\n");
    const char *ranges = "bytes=0-99";
    for (int i = 1; i < 500; i++)
        ranges = text("%s,%d-%d", ranges, i * 16700, i * 16700 + 99);
    get_parts(stage.proxy, ranges);
    assert_hit(get_parts(stage.proxy, ranges));
    assert_fetches("/file", 1);
}

static void a_gap_that_breaks_off_before_the_head_leaves_is_resumed(void)
{
    stage_start("");
    serve_file(.seed = SEED, .etag = TAG);
    cache_seven_slices();
    serve_file(.seed = SEED, .etag = TAG, .cut_after = 10);
    for (uint64_t at = 7 * MIB; at < 7 * MIB + 2000; at += 100)
        assert_generated_part(
            fetch("/file", text("Range: bytes=%" PRIu64 "-%" PRIu64 "\r\n", at, at + 29)), SEED, at,
            30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_refusal_or_a_redirect_reaches_the_client_and_keeps_the_slices),
        SCENARIO(another_version_is_found_out_before_the_head_leaves),
        SCENARIO(an_origin_that_refuses_only_ranges_sends_the_whole),
        SCENARIO(nodes_with_other_tags_fill_each_others_gaps),
        SCENARIO(parallel_ranges_behind_a_slow_first_byte_are_all_stored),
        SCENARIO(scattered_ranges_cost_one_request_and_are_then_hits),
        SCENARIO(scattered_ranges_without_a_validator_pass_through),
        SCENARIO(more_ranges_than_are_answered_here_go_to_the_origin),
        SCENARIO(an_origin_that_limits_the_count_of_ranges_is_asked_in_batches),
        SCENARIO(a_download_that_goes_silent_between_two_parts_is_resumed),
        SCENARIO(a_range_does_not_wait_behind_the_parts_of_another_client),
        SCENARIO(an_origin_that_rounds_ranges_outwards_is_not_asked_for_ever),
        SCENARIO(ten_devices_with_the_same_scattered_ranges_cost_one_request),
        SCENARIO(fragments_outlive_a_restart_and_are_held_by_peers),
        SCENARIO(five_hundred_ranges_are_all_stored),
        SCENARIO(a_gap_that_breaks_off_before_the_head_leaves_is_resumed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
