#include "lib/http/forwarding.h"
#include "tests/http/support.h"

TEST(only_end_to_end_fields_pass)
{
    struct http_fields *out = fields_of("");
    http_copy_end_to_end(out,
                         fields_of("A: 1\nconnection: close, b\nB: 2\nTE: trailers\nUpgrade: x\n"
                                   "Proxy-Authorization: x\nKeep-Alive: 1\nA: 3"));
    assert_fields(out, "A: 1\nA: 3");
}

TEST(loops_are_seen_in_via)
{
    assert_true(
        http_has_passed_through(fields_of("Via: 1.0 x\nVia: 1.1 y (\"), HTTP/1.1 ap (z)"), "ap"));
    assert_false(http_has_passed_through(fields_of("Via: 1.1 ap2, 1.1 x (ap), ap"), "ap"));
}

TEST(max_forwards_counts_for_options_and_trace)
{
    struct http_request request = request_of("TRACE", "Max-Forwards: 0");
    assert_true(http_max_forwards_spent(&request));
    request.method = "GET";
    assert_false(http_max_forwards_spent(&request));
    request = request_of("OPTIONS", "Max-Forwards: 3");
    assert_false(http_max_forwards_spent(&request));
    struct http_fields *out = fields_of("Max-Forwards: 3");
    http_max_forwards_decrement(&request, out);
    assert_fields(out, "Max-Forwards: 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_end_to_end_fields_pass),
        cmocka_unit_test(loops_are_seen_in_via),
        cmocka_unit_test(max_forwards_counts_for_options_and_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
