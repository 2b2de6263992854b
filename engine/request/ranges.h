/* Range requests: asking the origin for what the client asks, and answering from any part. */
#ifndef ENGINE_REQUEST_RANGES_H
#define ENGINE_REQUEST_RANGES_H

#include "engine/request/request.h"

/* Sees that Range goes to the origin, and if the answer may be stored, without If-Range. */
void ranges_forward(struct request *request, struct http_fields *fields);
/* Whether there are more than can be answered here. */
bool ranges_are_too_many(const struct request *request);
/* Whether the stored copy lacks the very first byte that is asked for. */
bool ranges_are_absent(const struct request *request);
/* The client's ranges in a body of this length, whatever If-Range says. False if there are none. */
bool ranges_asked(const struct request *request, uint64_t length, struct http_ranges *ranges);

/* Adds the fields that a part and the whole have in common. */
void ranges_borrow_fields(struct http_fields *to, const struct http_fields *from);

/* A 206, seen as the 200 that it is a part of. */
struct part_of_whole {
    struct fetch_head whole; /* the caller frees its fields */
    uint64_t start, end;
};

/* False, with nothing to free, unless the response is a single range of a known length. */
bool ranges_locate(const struct fetch_head *head, struct part_of_whole *part);
/* Whether the part has all that the client has asked for. */
bool ranges_are_within(const struct request *request, const struct part_of_whole *part);

/* For a 200 with this head: 200, 206 or 416. For a 206, `ranges` says which. */
int ranges_choose(const struct request *request, const struct http_response *head,
                  struct http_ranges *ranges);

#endif
