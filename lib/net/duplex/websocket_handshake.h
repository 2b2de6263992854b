/* The HTTP exchange that opens a WebSocket (RFC 6455 4). No I/O. */
#ifndef NET_DUPLEX_WEBSOCKET_HANDSHAKE_H
#define NET_DUPLEX_WEBSOCKET_HANDSHAKE_H

#include "lib/base/buffer.h"
#include "lib/http/message.h"

#define WEBSOCKET_KEY_SIZE 25

/* Appends a request, and gives its random key for checking the answer. */
void websocket_handshake_ask(struct buffer *out, const char *host, const char *path,
                             char key[WEBSOCKET_KEY_SIZE]);
/* Appends the 101, or nothing if the request is no valid handshake. */
bool websocket_handshake_answer(struct buffer *out, const struct http_request *request);
bool websocket_handshake_is_accepted(const char *head, size_t length, const char *key);

#endif
