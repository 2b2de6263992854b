/* An origin's multipart/byteranges body. No part is longer than its Content-Range says. */
#include "tests/fuzz/fuzz.h"

#include "lib/http/byteranges.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct http_span input = {(const char *)data, size};
    struct http_byteranges reader = {0};
    uint64_t left = 0;
    enum http_byteranges_event event = HTTP_BYTERANGES_MORE;
    while (input.length && event != HTTP_BYTERANGES_MALFORMED) {
        struct http_span piece = {0};
        event = http_byteranges_next(&reader, &input, &piece);
        if (event == HTTP_BYTERANGES_PART) {
            REQUIRE(left == 0 && reader.left > 0);
            left = reader.left;
        }
        REQUIRE(piece.length <= left);
        left -= piece.length;
    }
    http_byteranges_free(&reader);
    return 0;
}
