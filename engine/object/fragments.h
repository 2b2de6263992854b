/*
 * A fragment is a part of a slice that is stored by itself, because nobody has asked for the rest.
 * The directory, the store and the peers treat it as they do a slice; its row says where it starts.
 */
#ifndef ENGINE_OBJECT_FRAGMENTS_H
#define ENGINE_OBJECT_FRAGMENTS_H

#include "engine/object/chunk.h"

#define FRAGMENTS_PER_SLICE 64

/* A slice or a fragment. */
struct extent {
    uint64_t key, start, end;
};

struct fragments {
    struct extent items[FRAGMENTS_PER_SLICE];
    size_t count;
};

bool fragments_suit(const struct object *object);
/* Those of the slice that `offset` lies in, in no order. They may overlap. */
void fragments_list(const struct object *object, uint64_t offset, struct fragments *fragments);
bool fragments_exist(const struct object *object);
/* Gives the chunk a fragment's key. False if its slice has as many as it may. */
bool fragments_name(struct chunk *chunk);

#endif
