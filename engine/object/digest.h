/* Hashes a chunk off the loop. The chunk must be busy or borrowed until `done`. */
#ifndef ENGINE_OBJECT_DIGEST_H
#define ENGINE_OBJECT_DIGEST_H

#include "engine/object/chunk.h"

/* Embed it in what `done` needs. */
struct digest_job {
    struct chunk *chunk;
    void (*prepare)(struct digest_job *job); /* may be NULL; runs first, on the same thread */
    void (*done)(struct digest_job *job);    /* may free the job and the chunk */
    uint8_t digest[STORE_DIGEST_SIZE];
};

/* Keeps the object alive meanwhile, and wakes its readers afterwards. */
void digest_start(struct digest_job *job);
bool digest_matches(const struct digest_job *job, const struct slice_row *row);
/* For a slice that has no row, or is losing it. Does nothing unless a reader may need it. */
void digest_remember(struct object *object, uint64_t offset, const uint8_t *digest);

#endif
