/* A daemon's insides, with a real store but no listener and no resolver, and a link to them. */
#ifndef FUZZ_DAEMON_H
#define FUZZ_DAEMON_H

#include "engine/link/protocol.h"
#include "engine/service/service.h"

/* Only the first call does anything: the store lasts from one input to the next. */
void daemon_open(const struct daemon *chosen);
/* Runs the loop until the daemon has nothing more to do at once. */
void daemon_settle(void);

/* The fuzzer's end of a peer link, over a socket pair. */
struct far_end {
    int fd;
    bool is_peer;
    struct buffer input;
    struct name name;                  /* from the last PUT or KEEP */
    struct buffer sealed;              /* from the last PUT */
    uint8_t challenge[CHALLENGE_SIZE]; /* from HELLO */
    uint64_t serial;
};

/* Returns the daemon's socket. */
int far_end_open(struct far_end *end, bool is_peer);
/* Adds all that the daemon has sent to `input`. */
void far_end_receive(struct far_end *end);
/* Takes the messages out of `input`. The daemon must never send a malformed one. */
void far_end_digest(struct far_end *end);
/* Frees the message. */
void far_end_send(struct far_end *end, struct buffer message);
/*
 * Sends a line as a message. "%XX" is a byte. What no fuzzer could guess has a sign: "$" is `name`,
 * "=" is `sealed`, and "#" is a secret that no earlier link has used. After a leading "~" the
 * bytes go without a frame around them.
 */
void far_end_send_line(struct far_end *end, struct http_span line);
void far_end_close(struct far_end *end);

#endif
