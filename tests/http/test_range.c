#include "lib/http/range.h"
#include "tests/http/support.h"

#include <inttypes.h>

TEST(ranges_are_fitted_to_the_body)
{
    const struct {
        const char *value;
        uint64_t length;
        const char *answer;
    } rows[] = {
        {"bytes=0-0", 10, "206 0-0"},
        {"Bytes=5-", 10, "206 5-9"},
        {"bytes=-3", 10, "206 7-9"},
        {"bytes=-30", 10, "206 0-9"},
        {"bytes=8-9, ,20-,0-1", 10, "206 8-9 0-1"},
        {"bytes=1-99999999999999999999999", 10, "206 1-9"},
        {"bytes=-1", 6000000000, "206 5999999999-5999999999"},
        {"bytes=10-", 10, "416"},
        {"bytes=-0", 10, "416"},
        {"bytes=18446744073709551616-", 10, "416"},
        {"bytes=0-", 0, "416"},
        {"bytes=-1", 0, "200"},
        {NULL, 10, "200"},
        {"bytes=", 10, "200"},
        {"bytes=-", 10, "200"},
        {"bytes=5", 10, "200"},
        {"bytes=5-4", 10, "200"},
        {"bytes=0-1,x", 10, "200"},
        {"lines=0-1", 10, "200"},
        {"bytes=0-,0-", 10, "200"},
    };
    const char *const statuses[] = {[HTTP_RANGE_IGNORED] = "200",
                                    [HTTP_RANGE_SATISFIABLE] = "206",
                                    [HTTP_RANGE_UNSATISFIABLE] = "416"};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct http_ranges ranges;
        struct buffer answer = {0};
        buffer_add_text(&answer,
                        statuses[http_range_parse(rows[i].value, rows[i].length, &ranges)]);
        for (size_t k = 0; k < ranges.count; k++)
            buffer_printf(&answer, " %" PRIu64 "-%" PRIu64, ranges.items[k].first,
                          ranges.items[k].last);
        assert_written(&answer, rows[i].answer);
    }
}

TEST(too_many_ranges_are_ignored)
{
    struct buffer value = {0};
    struct http_ranges ranges;
    buffer_add_text(&value, "bytes=");
    for (size_t i = 0; i < HTTP_RANGES_MAX; i++)
        buffer_add_text(&value, "-1,");
    assert_int_equal(http_range_parse(value.data, 9999, &ranges), HTTP_RANGE_SATISFIABLE);
    buffer_add_text(&value, "-1");
    assert_int_equal(http_range_parse(value.data, 9999, &ranges), HTTP_RANGE_IGNORED);
    buffer_free(&value);
}

TEST(if_range_needs_a_strong_match)
{
    struct http_fields *response =
        fields_of("ETag: \"a\"\nLast-Modified: " NOON "\nDate: " HOUR_AFTER);
    assert_true(http_if_range_holds(fields_of(""), response));
    assert_true(http_if_range_holds(fields_of("If-Range: \"a\""), response));
    assert_true(http_if_range_holds(fields_of("If-Range: " NOON), response));
    assert_false(http_if_range_holds(fields_of("If-Range: W/\"a\""), response));
    assert_false(http_if_range_holds(fields_of("If-Range: " HOUR_AFTER), response));
}

TEST(content_range)
{
    struct http_range range;
    uint64_t length = 0;
    assert_true(http_content_range_parse("bytes 1-5/6000000000", &range, &length));
    assert_true(range.first == 1 && range.last == 5 && length == 6000000000);
    assert_true(http_content_range_parse("bytes 1-5/*", &range, &length));
    assert_int_equal(length, HTTP_LENGTH_UNKNOWN);
    const char *const bad[] = {NULL,          "bytes */9", "bytes 5-1/9",
                               "bytes 1-9/9", "bytes 1-5", "bytes 1-5/99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_row(i, http_content_range_parse(bad[i], &range, &length), false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges_are_fitted_to_the_body),
        cmocka_unit_test(too_many_ranges_are_ignored),
        cmocka_unit_test(if_range_needs_a_strong_match),
        cmocka_unit_test(content_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
