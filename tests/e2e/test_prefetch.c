/* POST /api/prefetch. */
#include "tests/harness/harness.h"

#define ADMIN "--admin-token open-sesame"
#define BEARER "Authorization: Bearer open-sesame\r\n"
#define SIZE (5 * MIB + 9)

static struct message *post(const char *body)
{
    return request(stage.proxy, "POST", "/api/prefetch", BEARER, body);
}

static void prefetch(const char *body)
{
    assert_status(post(body), 202);
    assert_counter("prefetch_queue", 0);
    wlan_settle(stage.proxy);
}

static void a_list_as_an_editor_saves_it_is_brought_into_the_cache(void)
{
    stage_start(ADMIN);
    serve("/small", .fields = FRESH, .body = "hello");
    serve("/large", .fields = FRESH, .size = SIZE, .etag = "\"1\"", .ranges = true);
    serve("/chunked", .fields = FRESH, .size = SIZE, .framing = FRAMING_CHUNKED);
    serve("/empty", .fields = FRESH);
    prefetch(text("\xef\xbb\xbf# lessons\r\n%s\r\n\r\n  %s \r\n%s\r\n%s", url_of("/small"),
                  url_of("/large"), url_of("/chunked"), url_of("/empty")));
    assert_counter("prefetched", 4);
    assert_body(fetch("/small", ""), "hello");
    assert_generated(fetch("/large", ""), 0, SIZE);
    assert_generated(fetch("/chunked", ""), 0, SIZE);
    assert_hit(fetch("/empty", ""));
    assert_fetches("*", 4);
}

static void a_list_in_utf_16_is_read_whole(void)
{
    stage_start(ADMIN);
    serve("*", .fields = FRESH, .body = "hello");
    const char *list = text("%s\r\n%s\r\n", url_of("/a"), url_of("/b"));
    struct client *client = client_open(stage.proxy);
    client_ask(client, "POST", "/api/prefetch",
               text(BEARER "Content-Length: %zu\r\n", 2 + 2 * strlen(list)));
    client_send(client, "\xff\xfe");
    for (; *list; list++)
        wire_send(&client->wire, (char[]){*list, 0}, 2);
    assert_status(client_read(client), 202);
    assert_counter("prefetched", 2);
}

static void only_what_is_missing_is_fetched(void)
{
    stage_start(ADMIN);
    serve("/a", .fields = FRESH, .size = SIZE, .etag = "\"1\"", .ranges = true);
    assert_status(fetch("/a", "Range: bytes=2097152-3145727\r\n"), 206);
    assert_counter("stored", 1);
    for (int round = 1; round <= 2; round++) {
        prefetch(text("{\"urls\": [\"%s\"]}", url_of("/a")));
        assert_counter("prefetched", round);
        assert_int_equal(origin_body_bytes(stage.origin), SIZE);
    }
}

static void failures_are_counted_and_the_rest_goes_on(void)
{
    stage_start(ADMIN " --cache-size 4M");
    serve("/private", .fields = "Cache-Control: private\r\n", .body = "mine");
    serve("/cut", .fields = FRESH, .size = 5000, .cut_after = 100);
    serve("/huge", .fields = FRESH, .size = 5 * GIB, .etag = "\"1\"", .ranges = true);
    serve("/a", .fields = FRESH, .body = "hello");
    prefetch(text("%s\n%s\n%s\nhttp://%s/\nhttp://%s/api/stats\n%s\n%s", url_of("/private"),
                  url_of("/cut"), url_of("/missing"), refusing_authority(), stage.proxy->authority,
                  url_of("/a"), url_of("/huge")));
    assert_counter("prefetch_failures", 6);
    assert_counter("prefetched", 1);
    assert_in_range(origin_body_bytes(stage.origin), 0, 40 * MIB);
}

static void a_bad_list_or_no_token_queues_nothing(void)
{
    stage_start(ADMIN);
    assert_status(request(stage.proxy, "POST", "/api/prefetch", "", url_of("/a")), 401);
    const struct message *reply = post(text("%s\nnot a url\n", url_of("/a")));
    assert_status(reply, 400);
    assert_contains(reply->body, "URL 2");
    static const char *const bad[] = {"",  "# nothing\n",      "/api/stats",      "\xff\n",
                                      "{", "{\"urls\": [17]}", "{\"urls\": \"\"}"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_status(post(bad[i]), 400);
    assert_counter("prefetch_queue", 0);
    assert_fetches("*", 0);
}

static void the_queue_is_bounded_and_does_not_delay_a_stop(void)
{
    stage_start(ADMIN);
    struct gate *gate = gate_new();
    serve("*", .gate = gate);
    const char *list = text_repeat(text("%s\n", url_of(text("/%s", text_repeat("a", 900)))), 16);
    int accepted = 0;
    while (accepted < 100 && post(list)->status == 202)
        accepted++;
    assert_in_range(accepted, 60, 75);
    assert_status(post(list), 503);
    assert_counter("prefetch_queue", accepted * INT64_C(16));
    gate_await(gate, 1);
    proxy_stop(stage.proxy);
    assert_in_range(origin_requests(stage.origin, "*"), 1, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_list_as_an_editor_saves_it_is_brought_into_the_cache),
        SCENARIO(a_list_in_utf_16_is_read_whole),
        SCENARIO(only_what_is_missing_is_fetched),
        SCENARIO(failures_are_counted_and_the_rest_goes_on),
        SCENARIO(a_bad_list_or_no_token_queues_nothing),
        SCENARIO(the_queue_is_bounded_and_does_not_delay_a_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
