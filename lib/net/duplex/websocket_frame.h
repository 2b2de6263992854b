/* WebSocket frames (RFC 6455 5) to and from bytes. No I/O. */
#ifndef NET_DUPLEX_WEBSOCKET_FRAME_H
#define NET_DUPLEX_WEBSOCKET_FRAME_H

#include "lib/base/buffer.h"

#define WEBSOCKET_MAX_MESSAGE 65536
#define WEBSOCKET_MASK_SIZE 4

enum websocket_opcode {
    WEBSOCKET_CONTINUATION = 0,
    WEBSOCKET_BINARY = 2,
    WEBSOCKET_CLOSE = 8,
    WEBSOCKET_PING = 9,
    WEBSOCKET_PONG = 10,
};

struct websocket_frame {
    enum websocket_opcode opcode;
    bool final;
    const uint8_t *payload;
    size_t length; /* of the payload */
    size_t size;   /* on the wire */
};

enum websocket_parse {
    WEBSOCKET_COMPLETE,
    WEBSOCKET_INCOMPLETE,
    WEBSOCKET_INVALID, /* text and oversized frames too; known from the header alone */
};

/*
 * Reads the first frame in `data`, and unmasks it in place once it is complete. `masked` is what
 * the sender owes: a client masks, and a server does not.
 */
enum websocket_parse websocket_frame_parse(uint8_t *data, size_t length, bool masked,
                                           struct websocket_frame *frame);

/* Appends a final frame whose payload is the two parts. `mask` is NULL for a server. */
void websocket_frame_write(struct buffer *out, enum websocket_opcode opcode, const uint8_t *mask,
                           const void *head, size_t head_length, const void *body,
                           size_t body_length);

#endif
