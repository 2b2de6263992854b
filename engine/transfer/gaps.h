/* Which of the bytes that a reader wants have to come from the origin. */
#ifndef ENGINE_TRANSFER_GAPS_H
#define ENGINE_TRANSFER_GAPS_H

#include "engine/transfer/reader.h"

/* What a slow uplink carries in about a round trip. Less than this is not worth a request. */
#define ROUND_TRIP_BYTES (128 * KIB)

struct fill;

/* The first byte that it wants and that is neither held nor in memory. False if there is none. */
bool gaps_first(const struct reader *reader, uint64_t *offset);
/* What to ask the origin for, in ascending order, so that it gets that byte and those after it. */
void gaps_plan(const struct reader *reader, uint64_t offset, struct http_ranges *ranges);
/* The origin has answered a request for so many ranges with the whole file. */
void gaps_note_refusal(struct object *object, size_t range_count);
/* Whether so much from `offset` on is held or on its way that a fetch to `end` should stop there.
 */
bool gaps_close_at(const struct object *object, uint64_t offset, uint64_t end,
                   const struct fill *except);

#endif
