#include "engine/object/digest.h"

#include "lib/net/work.h"

#include <string.h>

static void compute(void *context)
{
    struct digest_job *job = context;
    if (job->prepare)
        job->prepare(job);
    store_digest(job->chunk->data, job->chunk->length, job->digest);
}

static void finish(void *context)
{
    struct digest_job *job = context;
    struct object *object = job->chunk->object;
    job->done(job);
    object_wake(object);
    object_release(object);
}

void digest_start(struct digest_job *job)
{
    object_retain(job->chunk->object);
    work_start(compute, finish, job);
}

bool digest_matches(const struct digest_job *job, const struct slice_row *row)
{
    return memcmp(job->digest, row->digest, STORE_DIGEST_SIZE) == 0;
}

void digest_remember(struct object *object, uint64_t offset, const uint8_t *digest)
{
    static const uint8_t unknown[STORE_DIGEST_SIZE];
    if (object->is_resumable || !object->users)
        return;
    size_t at = (size_t)(offset / SLICE_SIZE) * STORE_DIGEST_SIZE;
    while (object->digests.length <= at)
        buffer_add(&object->digests, unknown, sizeof unknown);
    memcpy(object->digests.data + at, digest, STORE_DIGEST_SIZE);
}
