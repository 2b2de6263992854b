#include "lib/net/duplex/websocket_frame.h"
#include "tests/base/support.h"

#include <string.h>

static const uint8_t mask[] = {0x37, 0xfa, 0x21, 0x3d};

TEST(masking_matches_the_example_in_the_rfc)
{
    struct buffer wire = {0};
    websocket_frame_write(&wire, WEBSOCKET_PONG, mask, "He", 2, "llo", 3);
    assert_int_equal(wire.length, 11);
    assert_memory_equal(wire.data, "\x8a\x85\x37\xfa\x21\x3d\x7f\x9f\x4d\x51\x58", 11);
    buffer_free(&wire);
}

static void expect_round_trip(size_t length, size_t header_size, bool masked)
{
    static uint8_t body[WEBSOCKET_MAX_MESSAGE];
    for (size_t i = 0; i < length; i++)
        body[i] = (uint8_t)(i * 7);
    struct buffer wire = {0};
    websocket_frame_write(&wire, WEBSOCKET_BINARY, masked ? mask : NULL, NULL, 0, body, length);
    assert_int_equal(wire.length, header_size + length);
    uint8_t *data = (uint8_t *)wire.data;
    for (size_t i = 0; masked && i < length; i++)
        assert_int_equal(data[header_size + i], body[i] ^ mask[i % sizeof mask]);

    struct websocket_frame frame;
    for (size_t part = 0; part < wire.length; part++)
        assert_int_equal(websocket_frame_parse(data, part, masked, &frame), WEBSOCKET_INCOMPLETE);
    assert_int_equal(websocket_frame_parse(data, wire.length, !masked, &frame), WEBSOCKET_INVALID);
    assert_int_equal(websocket_frame_parse(data, wire.length, masked, &frame), WEBSOCKET_COMPLETE);
    assert_int_equal(frame.size, wire.length);
    assert_int_equal(frame.length, length);
    assert_memory_equal(frame.payload, body, length);
    buffer_free(&wire);
}

TEST(every_form_of_length_survives)
{
    static const size_t cases[][2] = {{0, 2},   {7, 2},     {8, 2},     {125, 2},
                                      {126, 4}, {65535, 4}, {65536, 10}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_round_trip(cases[i][0], cases[i][1], false);
        expect_round_trip(cases[i][0], cases[i][1] + sizeof mask, true);
    }
}

TEST(bad_frames_are_known_from_their_headers)
{
    uint8_t headers[][10] = {
        {0x81, 1},                           /* text */
        {0xc2, 1},                           /* a reserved bit */
        {0x83, 1},                           /* a reserved data opcode */
        {0x8b, 1},                           /* a reserved control opcode */
        {0x09, 1},                           /* a ping in fragments */
        {0x89, 126, 0, 126},                 /* a long ping */
        {0x82, 127, 0, 0, 0, 0, 0, 1, 0, 1}, /* one byte too many */
        {0x82, 127, 0, 0, 0, 1, 0, 0, 0, 0}, /* 0 when cut to 32 bits */
    };
    struct websocket_frame frame;
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        assert_int_equal(websocket_frame_parse(headers[i], sizeof headers[i], false, &frame),
                         WEBSOCKET_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(masking_matches_the_example_in_the_rfc),
        cmocka_unit_test(every_form_of_length_survives),
        cmocka_unit_test(bad_frames_are_known_from_their_headers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
