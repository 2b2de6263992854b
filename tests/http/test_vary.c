#include "lib/http/vary.h"
#include "tests/http/support.h"

TEST(requests_match_after_normalising)
{
    const struct {
        const char *response, *first, *second;
        bool matches;
    } rows[] = {
        {"", "A: 1", "A: 2", true},
        {"Vary: A", "a: 1\nB: 1", "A: 1\nB: 2", true},
        {"Vary: A", "", "", true},
        {"Vary: A", "A:", "", false},
        {"Vary: A", "", "A:", false},
        {"Vary: A", "A: 1", "A: 12", false},
        {"Vary: A", "A: 12", "A: 1", false},
        {"Vary: A", "A: x", "A: X", false},
        {"Vary: A", "A: 1 , 2", "A: 1\nA: 2", true},
        {"Vary: A", "A: \"1, 2\"", "A: \"1,2\"", false},
        {"Vary: A\nVary: B", "A: 1\nB: 2", "A: 1\nB: 3", false},
        {"Vary: Cookie", "Cookie: a=1, 2", "Cookie: a=1,2", false},
        {"Vary: Cookie", "Cookie: a=1, 2", "Cookie: a=1, 2", true},
        {"Vary: Accept-Language", "Accept-Language: EN, de ; q=0.5", "Accept-Language: en,de;q=0.5",
         true},
        {"Vary: Accept-Encoding", "Accept-Encoding: g zip", "Accept-Encoding: gzip", false},
        {"Vary: A", "A: 1\nConnection: a", "A: 1", false},
        {"Vary: *", "", "", false},
        {"Vary: a b", "", "", false},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct buffer selector = {0};
        http_vary_selector(&selector, fields_of(rows[i].response), fields_of(rows[i].first));
        assert_row(i, http_vary_matches(buffer_text(&selector), fields_of(rows[i].second)),
                   rows[i].matches);
        buffer_free(&selector);
    }
}

TEST(the_stored_form_is_fixed)
{
    struct buffer selector = {0};
    http_vary_selector(&selector, fields_of("Vary: Accept-Encoding, Origin"),
                       fields_of("Accept-Encoding: GZIP, br"));
    assert_written(&selector, "accept-encoding:gzip,br\norigin\n");
}

TEST(only_accepted_codings_stand_in)
{
    const struct {
        const char *request, *response;
        bool accepts;
    } rows[] = {
        {"", "", true},
        {"", "Content-Encoding: gzip", false},
        {"Accept-Encoding:", "Content-Encoding: gzip", false},
        {"Accept-Encoding: br", "", true},
        {"Accept-Encoding: br", "Content-Encoding: gzip", false},
        {"Accept-Encoding: br, GZIP ; q=0.001", "Content-Encoding: x-gzip", true},
        {"Accept-Encoding: gzip;q=0.000, *", "Content-Encoding: gzip", false},
        {"Accept-Encoding: gzip;q=x", "Content-Encoding: gzip", false},
        {"Accept-Encoding: gzip, gzip;q=0", "Content-Encoding: gzip", false},
        {"Accept-Encoding: *", "Content-Encoding: br", true},
        {"Accept-Encoding: gzip", "Content-Encoding: gzip, br", false},
        {"Accept-Encoding: gzip, identity;q=0", "", false},
        {"Accept-Encoding: gzip, *;q=0", "", false},
        {"Accept-Encoding: identity;q=1, *;q=0", "", true},
        {"Accept-Encoding: gzip\nConnection: accept-encoding", "Content-Encoding: gzip", false},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_row(i,
                   http_accepts_codings_of(fields_of(rows[i].request), fields_of(rows[i].response)),
                   rows[i].accepts);
}

TEST(a_stored_selector_matches_as_it_is_and_but_for_its_coding)
{
    const char *selector = "accept-encoding:gzip,br\na:1\n";
    assert_true(http_vary_matches(selector, fields_of("Accept-Encoding: gzip, br\nA: 1")));
    assert_true(http_vary_matches_but_for_coding(selector, fields_of("A: 1")));
    assert_false(http_vary_matches_but_for_coding(selector, fields_of("A: 2")));
    assert_false(http_vary_matches_but_for_coding("*", fields_of("")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_match_after_normalising),
        cmocka_unit_test(the_stored_form_is_fixed),
        cmocka_unit_test(only_accepted_codings_stand_in),
        cmocka_unit_test(a_stored_selector_matches_as_it_is_and_but_for_its_coding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
