/* A chunked upload. It reads the same whole as byte by byte. */
#include "tests/fuzz/fuzz.h"

#include "lib/http/chunked.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct http_chunked whole = {0};
    struct buffer copy = {0};
    buffer_add(&copy, data, size);
    size_t used = size;
    size_t length = http_chunked_decode(&whole, copy.data, &used);
    REQUIRE(length <= used && (used == size || whole.state >= HTTP_CHUNKED_DONE));

    struct http_chunked slow = {0};
    size_t matched = 0;
    for (size_t i = 0; i < size; i++) {
        char byte = (char)data[i];
        size_t one = 1;
        if (http_chunked_decode(&slow, &byte, &one)) {
            REQUIRE(matched < length && byte == copy.data[matched]);
            matched++;
        }
        REQUIRE(one == (i < used));
    }
    REQUIRE(matched == length && slow.state == whole.state);
    buffer_free(&copy);
    return 0;
}
