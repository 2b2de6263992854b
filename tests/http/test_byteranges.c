#include "lib/http/byteranges.h"
#include "tests/http/support.h"

#include <string.h>

#define PART(range) "\r\n--b\r\nContent-Range: bytes " range "/9\r\n\r\n"

/* Feeds the body in pieces of every size, and compares a transcript of the events. */
static void assert_read(const char *body, const char *expected)
{
    for (size_t step = 1; step <= strlen(body); step++) {
        struct http_byteranges reader = {0};
        struct buffer seen = {0};
        enum http_byteranges_event event = HTTP_BYTERANGES_MORE;
        struct http_span input = {body, 0};
        while (*input.text && event != HTTP_BYTERANGES_MALFORMED) {
            if (!input.length)
                input.length = MIN_OF(step, strlen(input.text));
            struct http_span data;
            event = http_byteranges_next(&reader, &input, &data);
            if (event == HTTP_BYTERANGES_PART)
                buffer_printf(&seen, "[%s]", http_fields_get(&reader.fields, "Content-Range"));
            else if (event == HTTP_BYTERANGES_DATA)
                buffer_add(&seen, data.text, data.length);
            else if (event == HTTP_BYTERANGES_MALFORMED)
                buffer_add_text(&seen, "!");
        }
        assert_string_equal(buffer_text(&seen), expected);
        buffer_free(&seen);
        http_byteranges_free(&reader);
    }
}

TEST(parts_end_where_their_range_says)
{
    assert_read(PART("0-4") "\r\n--b" PART("7-8") "xy\r\n--b--\r\n\r\n",
                "[bytes 0-4/9]\r\n--b[bytes 7-8/9]xy");
    assert_read("--b\nContent-range: bytes 1-1/9\n\nx\n--b--", "[bytes 1-1/9]x");
}

TEST(malformed_bodies_are_refused)
{
    assert_read(PART("0-1") "abc\r\n", "[bytes 0-1/9]ab!");
    assert_read(PART("5-1"), "!");
    assert_read("--b\r\nContent-Type: a/b\r\n\r\n", "!");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parts_end_where_their_range_says),
        cmocka_unit_test(malformed_bodies_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
