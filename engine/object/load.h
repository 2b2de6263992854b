/* Makes a stored slice readable, and lets no byte out that has not matched its digest. */
#ifndef PROXY_OBJECT_LOAD_H
#define PROXY_OBJECT_LOAD_H

#include "proxy/object/chunk.h"

enum load_result {
    LOAD_READY,   /* the object has a chunk for it now */
    LOAD_PENDING, /* the object's readers will be woken */
    LOAD_ABSENT,
};

/* The slice or fragment that has the byte at `offset`. */
enum load_result load_slice(struct object *object, uint64_t offset);
bool load_is_busy(void);

#endif
