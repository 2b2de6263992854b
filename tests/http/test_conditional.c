#include "lib/http/conditional.h"
#include "tests/http/support.h"

TEST(tags_compare_strongly_and_weakly)
{
    assert_true(http_etag_strong_match("\"1\"", "\"1\""));
    assert_false(http_etag_strong_match("W/\"1\"", "W/\"1\""));
    assert_false(http_etag_strong_match("1", "1"));
    assert_true(http_etag_weak_match("W/\"1\"", "\"1\""));
    assert_false(http_etag_weak_match("\"a\"", "\"A\""));
    assert_false(http_etag_weak_match(NULL, NULL));
}

TEST(a_clients_conditions_are_evaluated)
{
    const struct {
        const char *request;
        bool not_modified;
    } rows[] = {
        {"", false},
        {"If-None-Match: *", true},
        {"If-None-Match: \"x\", W/\"a,b\"", true},
        {"If-None-Match: \"x\"\nIf-Modified-Since: " NOON, false},
        {"If-Modified-Since: " NOON, true},
        {"If-Modified-Since: " HOUR_AFTER, true},
        {"If-Modified-Since: " HOUR_BEFORE, false},
        {"If-Modified-Since: soon", false},
    };
    const char *lines = "ETag: \"a,b\"\nLast-Modified: " NOON;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct http_fields *request = fields_of(rows[i].request);
        assert_row(i, http_is_not_modified(request, response_of(200, lines)), rows[i].not_modified);
        assert_row(i, http_is_not_modified(request, response_of(404, lines)), false);
        assert_row(i, http_has_origin_precondition(request), false);
    }
    assert_true(http_is_not_modified(fields_of("If-Modified-Since: " NOON),
                                     response_of(200, "Date: " NOON)));
    assert_true(http_has_origin_precondition(fields_of("If-Match: *")));
}

TEST(our_validators_replace_the_clients)
{
    struct http_fields *request = fields_of("If-None-Match: \"x\"\nA: 1");
    http_add_validators(request, fields_of("Last-Modified: " NOON));
    assert_fields(request, "A: 1\nIf-Modified-Since: " NOON);
}

TEST(a_304_carries_no_content_fields)
{
    struct http_fields *out = fields_of("");
    http_borrow_not_modified_fields(out, fields_of("Content-Type: a/b\nETag: \"a\"\nVary: A"));
    assert_fields(out, "ETag: \"a\"\nVary: A");
}

TEST(strong_validators)
{
    struct http_fields *dated = fields_of("Last-Modified: " NOON "\nDate: " HOUR_AFTER);
    struct http_fields *tagged = fields_of("ETag: \"a\"");
    assert_string_equal(http_strong_validator(dated), NOON);
    assert_null(http_strong_validator(fields_of("Last-Modified: " NOON "\nDate: " NOON)));
    assert_true(http_same_strong_validator(dated, dated));
    assert_true(http_same_strong_validator(tagged, tagged));
    assert_false(http_same_strong_validator(dated, tagged));
    http_fields_add(dated, "ETag", "W/\"a\"");
    assert_true(http_same_strong_validator(dated, dated));
    http_fields_add(dated, "Content-Encoding", "gzip");
    assert_false(http_same_strong_validator(dated, dated));
}

TEST(a_strong_date_makes_one_version_whatever_the_tags)
{
#define DATED "Last-Modified: " NOON "\nDate: " HOUR_AFTER
    const struct http_fields *one = fields_of("ETag: \"a\"\n" DATED);
    assert_true(http_same_version(one, fields_of("ETag: \"b\"\n" DATED)));
    assert_true(http_same_version(one, fields_of("ETag: bare\n" DATED)));
    assert_true(http_same_version(one, fields_of("ETag: \"a\"")));
    assert_false(http_same_version(one, fields_of("ETag: \"b\"")));
    assert_false(http_same_version(one, fields_of("Last-Modified: " NOON "\nDate: " NOON)));
    assert_false(http_same_version(one, fields_of("Content-Encoding: br\n" DATED)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_compare_strongly_and_weakly),
        cmocka_unit_test(a_clients_conditions_are_evaluated),
        cmocka_unit_test(our_validators_replace_the_clients),
        cmocka_unit_test(a_304_carries_no_content_fields),
        cmocka_unit_test(strong_validators),
        cmocka_unit_test(a_strong_date_makes_one_version_whatever_the_tags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
