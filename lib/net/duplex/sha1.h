/* SHA-1 (RFC 3174), which libsodium lacks. The WebSocket handshake needs it; it secures nothing. */
#ifndef NET_DUPLEX_SHA1_H
#define NET_DUPLEX_SHA1_H

#include "lib/base/base.h"

#define SHA1_SIZE 20

void sha1(const void *data, size_t length, uint8_t digest[SHA1_SIZE]);

#endif
