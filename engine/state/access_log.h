/* One line for each request and tunnel, in Squid's native format. */
#ifndef ENGINE_STATE_ACCESS_LOG_H
#define ENGINE_STATE_ACCESS_LOG_H

#include "lib/base/address.h"

struct access_entry {
    uint64_t began_ms;
    const struct address *client;
    const struct address *server; /* NULL if none was asked */
    const char *result;           /* such as TCP_HIT */
    bool was_aborted;
    int status;
    uint64_t bytes;
    const char *method, *url;
    const char *content_type; /* may be NULL */
};

/* NULL turns it off, "-" is standard output. On failure logs why and keeps the file it had. */
bool access_log_open(const char *path);
bool access_log_is_open(void);
void access_log_write(const struct access_entry *entry);

#endif
