#include "lib/net/duplex/websocket_frame.h"

#include "lib/base/codec.h"

#include <string.h>

#define FINAL_BIT 0x80
#define MASKED_BIT 0x80
#define LOW_BITS 0x7f
/* The seven bits hold a length up to the first of these, or say how wide the real one is. */
#define MAX_SHORT_LENGTH 125
#define LENGTH_IN_2_BYTES 126
#define LENGTH_IN_8_BYTES 127

static void apply_mask(uint8_t *data, size_t length, const uint8_t *mask)
{
    uint8_t repeated[sizeof(size_t)];
    for (size_t i = 0; i < sizeof repeated; i++)
        repeated[i] = mask[i % WEBSOCKET_MASK_SIZE];
    size_t key;
    memcpy(&key, repeated, sizeof key);

    size_t done = 0;
    for (; length - done >= sizeof key; done += sizeof key) {
        size_t word;
        memcpy(&word, data + done, sizeof word);
        word ^= key;
        memcpy(data + done, &word, sizeof word);
    }
    for (; done < length; done++)
        data[done] ^= repeated[done % WEBSOCKET_MASK_SIZE];
}

/* `opcode` includes the reserved bits, so a frame that sets one is of no known kind. */
static bool is_allowed(unsigned opcode, bool final, unsigned short_length)
{
    if (opcode == WEBSOCKET_CONTINUATION || opcode == WEBSOCKET_BINARY)
        return true;
    bool control = opcode >= WEBSOCKET_CLOSE && opcode <= WEBSOCKET_PONG;
    return control && final && short_length <= MAX_SHORT_LENGTH;
}

enum websocket_parse websocket_frame_parse(uint8_t *data, size_t length, bool masked,
                                           struct websocket_frame *frame)
{
    if (length < 2)
        return WEBSOCKET_INCOMPLETE;
    unsigned opcode = data[0] & LOW_BITS;
    unsigned short_length = data[1] & LOW_BITS;
    bool final = data[0] & FINAL_BIT;
    if (!is_allowed(opcode, final, short_length) || (bool)(data[1] & MASKED_BIT) != masked)
        return WEBSOCKET_INVALID;

    struct decoder in = decoder_of(data + 2, length - 2);
    uint64_t payload_length = short_length;
    if (short_length > MAX_SHORT_LENGTH)
        payload_length = decode_number(&in, short_length == LENGTH_IN_2_BYTES ? 2 : 8);
    if (payload_length > WEBSOCKET_MAX_MESSAGE)
        return WEBSOCKET_INVALID;
    uint8_t mask[WEBSOCKET_MASK_SIZE];
    if (masked)
        decode_bytes(&in, mask, sizeof mask);
    if (in.failed || in.left < payload_length)
        return WEBSOCKET_INCOMPLETE;

    size_t header_size = length - in.left;
    *frame = (struct websocket_frame){.opcode = (enum websocket_opcode)opcode,
                                      .final = final,
                                      .payload = data + header_size,
                                      .length = (size_t)payload_length,
                                      .size = header_size + (size_t)payload_length};
    if (masked)
        apply_mask(data + header_size, frame->length, mask);
    return WEBSOCKET_COMPLETE;
}

void websocket_frame_write(struct buffer *out, enum websocket_opcode opcode, const uint8_t *mask,
                           const void *head, size_t head_length, const void *body,
                           size_t body_length)
{
    size_t length = head_length + body_length;
    unsigned masked = mask ? MASKED_BIT : 0;
    encode_number(out, FINAL_BIT | opcode, 1);
    if (length <= MAX_SHORT_LENGTH) {
        encode_number(out, masked | length, 1);
    } else {
        bool wide = length > UINT16_MAX;
        encode_number(out, masked | (wide ? LENGTH_IN_8_BYTES : LENGTH_IN_2_BYTES), 1);
        encode_number(out, length, wide ? 8 : 2);
    }
    if (mask)
        buffer_add(out, mask, WEBSOCKET_MASK_SIZE);
    buffer_add(out, head, head_length);
    buffer_add(out, body, body_length);
    if (mask)
        apply_mask((uint8_t *)out->data + out->length - length, length, mask);
}
