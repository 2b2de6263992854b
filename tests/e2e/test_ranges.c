/* Range requests (RFC 9110 14), and what they cost at the origin. */
#include "tests/harness/harness.h"

#define SIZE (8 * MIB + 1234)
#define SEED 7
#define VERSION_1 "\"one\""
#define VERSION_2 "\"two\""
#define NO_STORE "Cache-Control: no-store\r\n"

static void serve_file(void)
{
    serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = VERSION_1, .ranges = true);
}

static struct message *ask(const char *ranges, const char *fields)
{
    struct message *reply = fetch("/file", text("Range: bytes=%s\r\n%s", ranges, fields));
    wlan_settle(stage.proxy);
    return reply;
}

static void assert_part(const struct message *reply, uint64_t first, uint64_t length)
{
    assert_status(reply, 206);
    assert_field(reply, "Content-Range",
                 text("bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, first, first + length - 1, SIZE));
    assert_generated_part(reply, SEED, first, length);
}

static struct message *get_part(uint64_t first, uint64_t length)
{
    struct message *reply = ask(text("%" PRIu64 "-%" PRIu64, first, first + length - 1), "");
    assert_part(reply, first, length);
    return reply;
}

static void assert_cost(int64_t slices, uint64_t bytes)
{
    assert_counter("stored", slices);
    assert_int_equal(origin_body_bytes(stage.origin), bytes);
}

/* Asks for 100 bytes at each offset, and compares the answer with what it must be. */
static void get_parts(const uint64_t *offsets, size_t count)
{
    const char *ranges = "";
    for (size_t i = 0; i < count; i++)
        ranges =
            text("%s%s%" PRIu64 "-%" PRIu64, ranges, i ? ", " : "", offsets[i], offsets[i] + 99);
    const struct message *reply = ask(ranges, "");
    assert_status(reply, 206);
    assert_no_field(reply, "Content-Range");
    assert_field_has(reply, "Content-Type", "multipart/byteranges; boundary=");
    const char *type = field(reply, "Content-Type");
    const char *boundary = type + strcspn(type, "=") + 1;
    struct buffer wanted = {0};
    buffer_add_text(&wanted, "\r\n");
    for (size_t i = 0; i < count; i++) {
        char bytes[100];
        generate(SEED, offsets[i], bytes, sizeof bytes);
        buffer_printf(&wanted,
                      "--%s\r\nContent-Type: video/mp4\r\n"
                      "Content-Range: bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64 "\r\n\r\n",
                      boundary, offsets[i], offsets[i] + 99, SIZE);
        buffer_add(&wanted, bytes, sizeof bytes);
        buffer_add_text(&wanted, "\r\n");
    }
    buffer_printf(&wanted, "--%s--\r\n", boundary);
    assert_true(reply->complete);
    assert_int_equal(reply->length, wanted.length);
    assert_memory_equal(reply->body, wanted.data, wanted.length);
    buffer_free(&wanted);
}

static void a_miss_fetches_only_the_bytes_that_it_lacks(void)
{
    stage_start("");
    serve_file();
    assert_miss(get_part(0, MIB));
    assert_cost(1, MIB);
    assert_hit(get_part(500, 70000));
    assert_field(get_part(5 * MIB - 10, 20), "Cache-Status", "wlancache; fwd=partial; stored");
    assert_cost(3, MIB + 20);
    assert_hit(get_part(5 * MIB - 5, 10));
    assert_miss(get_part(2 * MIB + 300000, 2 * MIB));
    assert_hit(get_part(2 * MIB + 300000, 2 * MIB));
    assert_cost(6, 3 * MIB + 20);
    /* The 20 bytes are not worth splitting a request for. */
    assert_generated(fetch("/file", ""), SEED, SIZE);
    assert_int_equal(origin_body_bytes(stage.origin), SIZE + 20);
    assert_hit(get_part(1, SIZE - 1));
}

static void slices_and_fragments_outlast_a_restart(void)
{
    stage_start("");
    serve_file();
    get_part(3 * MIB, MIB + 500000);
    assert_cost(2, MIB + 500000);
    proxy_restart(stage.proxy);
    assert_hit(get_part(4 * MIB - 10, 20));
    assert_generated(fetch("/file", ""), SEED, SIZE);
    assert_cost(8, SIZE);
}

static void suffixes_and_open_ends(void)
{
    stage_start("");
    serve_file();
    assert_part(ask("-2000", ""), SIZE - 2000, 2000);
    assert_cost(2, 2000);
    assert_part(ask("7340033-", ""), 7 * MIB + 1, MIB + 1233);
    assert_part(ask("8388608-99999999999999", ""), 8 * MIB, 1234);
    assert_cost(3, MIB + 1233);
    assert_part(ask("-99999999", ""), 0, SIZE);
}

static void several_ranges_in_any_order(void)
{
    stage_start("");
    serve("/file", .fields = FRESH "Content-Type: video/mp4\r\n", .size = SIZE, .seed = SEED,
          .etag = VERSION_1, .ranges = true);
    const uint64_t offsets[] = {6 * MIB, 10, 3 * MIB + 5, 500};
    for (int round = 0; round < 2; round++) {
        get_parts(offsets, COUNT_OF(offsets));
        assert_counter("stored", 4);
        assert_fetches("/file", 5); /* this origin takes them only one at a time */
    }
}

static void several_ranges_from_an_origin_that_ignores_them(void)
{
    const struct route routes[] = {
        {.fields = NO_STORE}, {.fields = FRESH}, {.fields = FRESH, .etag = VERSION_1}};
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        stage_start("");
        serve("/file", .fields = text("%sContent-Type: video/mp4\r\n", routes[i].fields),
              .etag = routes[i].etag, .size = SIZE, .seed = SEED);
        const uint64_t offsets[] = {10, 40000, MIB - 50, 6 * MIB};
        get_parts(offsets, COUNT_OF(offsets));
        assert_fetches("/file", 1);
    }
}

static void if_range_is_judged_on_a_miss_and_on_a_hit(void)
{
    static const char *const failing[] = {VERSION_2, "W/" VERSION_1,
                                          "Sun, 06 Nov 1994 08:49:37 GMT"};
    for (size_t i = 0; i < COUNT_OF(failing); i++) {
        stage_start("");
        serve_file();
        for (int round = 0; round < 2; round++) {
            const struct message *reply =
                ask("3000000-3000009", text("If-Range: %s\r\n", failing[i]));
            assert_status(reply, 200);
            assert_generated(reply, SEED, SIZE);
        }
        assert_part(ask("5-9", "If-Range: " VERSION_1 "\r\n"), 5, 5);
        assert_in_range(origin_body_bytes(stage.origin), SIZE, SIZE + 10);
    }
}

static void resuming_a_file_that_has_shrunk_gets_all_of_it(void)
{
    stage_start("");
    serve_file();
    const struct message *reply = ask("99999999-", "If-Range: " VERSION_2 "\r\n");
    assert_status(reply, 200);
    assert_generated(reply, SEED, SIZE);
}

static void a_range_past_the_end_gets_416(void)
{
    stage_start("");
    serve_file();
    static const char *const beyond[] = {"99999999-", "8389842-", "99999999-", "-0"};
    for (size_t i = 0; i < COUNT_OF(beyond); i++) {
        const struct message *reply = ask(beyond[i], "");
        assert_status(reply, 416);
        assert_field(reply, "Content-Range", text("bytes */%" PRIu64, SIZE));
    }
    assert_part(ask("99999999-, 5-9", ""), 5, 5);
}

static void what_is_not_a_range_request(void)
{
    stage_start("");
    serve_file();
    assert_status(ask("0-1", "Range: bytes=2-3\r\n"), 400);
    assert_fetches("/file", 0);
    assert_generated(fetch("/file", ""), SEED, SIZE);
    assert_generated(ask("9-5", ""), SEED, SIZE);
    assert_generated(ask("0-,0-,0-", ""), SEED, SIZE);
    assert_generated(fetch("/file", "Range: pages=1-2\r\n"), SEED, SIZE);
    assert_status(ask("0-1", "If-None-Match: " VERSION_1 "\r\n"), 304);
    assert_status(request(stage.proxy, "HEAD", url_of("/file"), "Range: bytes=0-1\r\n", NULL), 200);
}

static void a_part_does_not_carry_the_digest_of_the_whole_message(void)
{
    stage_start("");
    serve("/file", .size = SIZE, .seed = SEED,
          .fields = FRESH "Content-Digest: md5=:AA==:\r\nRepr-Digest: md5=:AA==:\r\n");
    assert_field(fetch("/file", ""), "Content-Digest", "md5=:AA==:");
    const struct message *reply = get_part(5, 5);
    assert_no_field(reply, "Content-Digest");
    assert_field(reply, "Repr-Digest", "md5=:AA==:");
}

static void an_origin_that_ignores_range(void)
{
    const char *const tags[] = {VERSION_1, NULL};
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        stage_start("");
        serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = tags[i]);
        get_part(2 * MIB + 5, 100);
        get_part(SIZE - 100, 100);
        assert_hit(get_part(5 * MIB, 100));
        assert_generated(fetch("/file", ""), SEED, SIZE);
        assert_in_range(origin_requests(stage.origin, "/file"), 1, 2);
    }
}

static void an_origin_that_cuts_ranges_short(void)
{
    const uint64_t limits[] = {300000, MIB, MIB + 300000};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        stage_start("");
        serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = VERSION_1,
              .ranges = true, .range_limit = limits[i]);
        get_part(MIB + 900000, 5 * MIB);
        assert_hit(get_part(MIB + 900000, 5 * MIB));
        assert_int_equal(origin_body_bytes(stage.origin), 5 * MIB);
        assert_generated(fetch("/file", ""), SEED, SIZE);
        uint64_t spent = origin_body_bytes(stage.origin);
        assert_hit(get_part(0, SIZE));
        assert_int_equal(origin_body_bytes(stage.origin), spent);
    }
}

static void without_a_strong_validator_only_the_whole_is_stored(void)
{
    stage_start("");
    serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED + 1, .etag = "W/" VERSION_1,
          .ranges = true);
    assert_generated_part(ask("0-1", ""), SEED + 1, 0, 2);
    serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED, .etag = "W/" VERSION_1,
          .ranges = true);
    get_part(0, 2);
    assert_field(received("/file"), "Range", "bytes=0-1");
    get_part(3 * MIB - 5, 10);
    assert_counter("stored", 0);
    assert_part(ask("0-", ""), 0, SIZE);
    assert_hit(get_part(3 * MIB - 5, 10));
}

static void what_may_not_be_stored_passes_as_it_was_asked(void)
{
    stage_start("");
    serve("/file", .fields = NO_STORE, .size = SIZE, .seed = SEED, .etag = VERSION_1,
          .ranges = true);
    get_part(MIB + 900000, 10);
    get_part(100, 10);
    assert_field(received("/file"), "Range", "bytes=100-109");
    assert_part(ask("-10", ""), SIZE - 10, 10);
    assert_counter("stored", 0);
}

static void a_change_between_requests_drops_the_old_slices(void)
{
    stage_start("");
    serve("/file", .fields = FRESH, .size = SIZE, .seed = SEED + 1, .etag = VERSION_2,
          .ranges = true);
    assert_status(ask("0-9", ""), 206);
    assert_cost(1, 10);
    serve_file();
    assert_field(get_part(4 * MIB, 10), "ETag", VERSION_1);
    get_part(0, 10);
}

static void a_stale_part_is_validated_and_kept(void)
{
    stage_start("");
    serve("/file", .fields = NO_CACHE, .size = SIZE, .seed = SEED, .etag = VERSION_1,
          .ranges = true);
    get_part(MIB, 20);
    assert_validated(get_part(MIB + 10, 10));
    /* One request both validates the copy and brings what it lacks. */
    get_part(2 * MIB, 10);
    assert_fetches("/file", 3);
    assert_validated(get_part(MIB, 10));
    assert_cost(2, 30);
}

static void ranges_through_an_agent_when_the_access_point_is_full(void)
{
    stage_start(TINY_AP LOGICAL);
    serve_file();
    const struct proxy *viewers[] = {agent_start(""), agent_start(""), stage.proxy};
    for (size_t i = 0; i < COUNT_OF(viewers); i++) {
        const char *url = url_of("/file");
        assert_part(get(viewers[i], url, "Range: bytes=2097152-4194303\r\n"), 2 * MIB, 2 * MIB);
        wlan_settle(viewers[i]);
        assert_part(get(viewers[i], url, "Range: bytes=6000000-6291455\r\n"), 6000000, 291456);
        wlan_settle(viewers[i]);
        assert_part(get(viewers[i], url, "Range: bytes=6291446-6291455\r\n"), 6 * MIB - 10, 10);
        assert_int_equal(origin_body_bytes(stage.origin), 2 * MIB + 291456);
    }
    assert_generated(get(viewers[0], url_of("/file"), ""), SEED, SIZE);
    assert_int_equal(origin_body_bytes(stage.origin), SIZE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_miss_fetches_only_the_bytes_that_it_lacks),
        SCENARIO(slices_and_fragments_outlast_a_restart),
        SCENARIO(suffixes_and_open_ends),
        SCENARIO(several_ranges_in_any_order),
        SCENARIO(several_ranges_from_an_origin_that_ignores_them),
        SCENARIO(if_range_is_judged_on_a_miss_and_on_a_hit),
        SCENARIO(resuming_a_file_that_has_shrunk_gets_all_of_it),
        SCENARIO(a_range_past_the_end_gets_416),
        SCENARIO(what_is_not_a_range_request),
        SCENARIO(a_part_does_not_carry_the_digest_of_the_whole_message),
        SCENARIO(an_origin_that_ignores_range),
        SCENARIO(an_origin_that_cuts_ranges_short),
        SCENARIO(without_a_strong_validator_only_the_whole_is_stored),
        SCENARIO(what_may_not_be_stored_passes_as_it_was_asked),
        SCENARIO(a_change_between_requests_drops_the_old_slices),
        SCENARIO(a_stale_part_is_validated_and_kept),
        SCENARIO(ranges_through_an_agent_when_the_access_point_is_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
