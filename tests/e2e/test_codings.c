/* Spellings of Accept-Encoding share the copies whose coding they accept. */
#include "tests/harness/harness.h"

#define VARY "Vary: Accept-Encoding\r\n"
#define GZIPPED VARY "Content-Encoding: gzip\r\n"
#define ACCEPT(codings) "Accept-Encoding: " codings "\r\n"

static const char *const spellings[] = {ACCEPT("gzip"),
                                        ACCEPT("gzip, deflate"),
                                        ACCEPT("deflate, gzip"),
                                        ACCEPT("gzip, deflate, br, zstd"),
                                        ACCEPT("br;q=1.0, *"),
                                        ACCEPT("identity"),
                                        ""};
#define WITH_GZIP 5

static void an_unencoded_file_is_one_copy_whoever_comes_first(void)
{
    stage_start("");
    serve("*", .fields = FRESH VARY, .body = "plain");
    for (size_t first = 0; first < COUNT_OF(spellings); first++) {
        const char *path = text("/%zu", first);
        for (size_t i = 0; i < COUNT_OF(spellings); i++)
            assert_body(fetch(path, spellings[(first + i) % COUNT_OF(spellings)]), "plain");
        assert_fetches(path, 1);
    }
    assert_miss(fetch("/0", ACCEPT("gzip, identity;q=0")));
}

static void an_encoded_file_goes_only_to_those_who_accept_it(void)
{
    stage_start("");
    serve("/a", .fields = FRESH GZIPPED, .body = "packed");
    for (size_t i = 0; i < WITH_GZIP; i++)
        assert_body(fetch("/a", spellings[i]), "packed");
    serve("/a", .fields = FRESH VARY, .body = "plain");
    for (size_t i = WITH_GZIP; i < COUNT_OF(spellings); i++)
        assert_body(fetch("/a", spellings[i]), "plain");
    assert_body(fetch("/a", ACCEPT("br, gzip;q=0")), "plain");
    assert_body(fetch("/a", ACCEPT("br, gzip") "Range: bytes=1-\r\n"), "lain");
    assert_body(fetch("/a", spellings[0]), "packed");
    assert_fetches("/a", 2);
}

static void a_stale_copy_is_validated_for_any_spelling(void)
{
    stage_start("");
    serve("/a", .fields = NO_CACHE VARY, .etag = "\"1\"", .body = "plain");
    assert_miss(fetch("/a", ""));
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        assert_validated(fetch("/a", spellings[i]));
    serve("/a", .fields = NO_CACHE GZIPPED, .etag = "\"1-gzip\"", .body = "packed");
    assert_body(fetch("/a", spellings[0]), "packed");
    assert_validated(fetch("/a", spellings[1]));
    serve("/a", .fields = NO_CACHE VARY, .etag = "\"1\"", .body = "plain");
    assert_validated(fetch("/a", ""));
}

static void a_refusal_stands_in_for_nothing(void)
{
    stage_start("");
    serve("/a", .status = 406, .fields = FRESH VARY);
    assert_status(fetch("/a", ACCEPT("odd")), 406);
    serve("/a", .fields = FRESH VARY, .body = "plain");
    assert_body(fetch("/a", ""), "plain");
}

static void gaps_are_fetched_in_the_coding_of_their_copy(void)
{
    stage_start("");
    serve("/a", .fields = FRESH VARY, .etag = "\"1\"", .ranges = true, .size = 2 << 20, .seed = 1);
    assert_status(fetch("/a", ACCEPT("identity") "Range: bytes=0-1048575\r\n"), 206);
    assert_generated_part(fetch("/a", ACCEPT("gzip") "Range: bytes=1-\r\n"), 1, 1, (2 << 20) - 1);
    assert_field(received("/a"), "Accept-Encoding", "identity");
    assert_int_equal(origin_body_bytes(stage.origin), 2 << 20);
}

static void an_agent_shares_a_copy_among_spellings(void)
{
    stage_start("");
    struct proxy *agent = agent_start("");
    serve("/a", .fields = FRESH VARY, .body = "plain");
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        assert_body(get(agent, url_of("/a"), spellings[i]), "plain");
        wlan_settle(agent);
    }
    assert_fetches("/a", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(an_unencoded_file_is_one_copy_whoever_comes_first),
        SCENARIO(an_encoded_file_goes_only_to_those_who_accept_it),
        SCENARIO(a_stale_copy_is_validated_for_any_spelling),
        SCENARIO(a_refusal_stands_in_for_nothing),
        SCENARIO(gaps_are_fetched_in_the_coding_of_their_copy),
        SCENARIO(an_agent_shares_a_copy_among_spellings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
