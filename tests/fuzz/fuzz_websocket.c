/* A WebSocket frame, from either end, stays within its bytes and survives a round trip. */
#include "tests/fuzz/fuzz.h"

#include "lib/net/duplex/websocket_frame.h"

static void check(const uint8_t *data, size_t size, const uint8_t *mask)
{
    uint8_t *copy = memcpy(xmalloc(size), data, size);
    struct websocket_frame frame;
    if (websocket_frame_parse(copy, size, mask, &frame) == WEBSOCKET_COMPLETE) {
        REQUIRE(frame.size <= size && frame.length <= WEBSOCKET_MAX_MESSAGE);
        REQUIRE(frame.payload + frame.length == copy + frame.size);
        struct buffer wire = {0};
        struct websocket_frame again;
        websocket_frame_write(&wire, frame.opcode, mask, frame.payload, frame.length, NULL, 0);
        uint8_t *bytes = (uint8_t *)wire.data;
        REQUIRE(websocket_frame_parse(bytes, wire.length - 1, mask, &again) ==
                WEBSOCKET_INCOMPLETE);
        REQUIRE(websocket_frame_parse(bytes, wire.length, mask, &again) == WEBSOCKET_COMPLETE);
        REQUIRE(again.opcode == frame.opcode && again.length == frame.length);
        REQUIRE(memcmp(again.payload, frame.payload, frame.length) == 0);
        buffer_free(&wire);
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    check(data, size, NULL);
    check(data, size, (const uint8_t *)"mask");
    return 0;
}
