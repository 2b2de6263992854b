/* IP addresses and networks as values. IPv4 is held in its IPv6-mapped form, so one code serves. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include "lib/base/base.h"

#include <sys/socket.h>

#define ADDRESS_TEXT_SIZE 46
#define ENDPOINT_TEXT_SIZE (ADDRESS_TEXT_SIZE + 8)

struct address {
    uint8_t bytes[16];
};

struct network {
    struct address address;
    uint8_t prefix; /* of the 128 bits */
};

struct endpoint {
    struct address address;
    uint16_t port;
};

/* Reads "192.0.2.1", "2001:db8::1" or "[2001:db8::1]". */
bool address_parse(const char *text, struct address *address);
const char *address_format(const struct address *address, char text[ADDRESS_TEXT_SIZE]);
struct address address_from_ipv4(const void *four_bytes);
bool address_equal(const struct address *a, const struct address *b);
bool address_is_ipv4(const struct address *address);
bool address_is_loopback(const struct address *address);
/* 0.0.0.0 or :: */
bool address_is_any(const struct address *address);

/* Reads an address with an optional "/prefix". */
bool network_parse(const char *text, struct network *network);
bool network_contains(const struct network *network, const struct address *address);

/* Writes "192.0.2.1:80" or "[2001:db8::1]:80". */
const char *endpoint_format(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_SIZE]);
/* False for a family other than IPv4 and IPv6. */
bool endpoint_from_socket(const struct sockaddr *socket_address, struct endpoint *endpoint);
socklen_t endpoint_to_socket(const struct endpoint *endpoint, struct sockaddr_storage *out);
/* Where this machine itself reaches a listener, which may be on every address. */
struct endpoint endpoint_to_dial(struct endpoint listener);

#endif
