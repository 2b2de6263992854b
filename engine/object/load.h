/* Makes a stored slice readable, and lets no byte out that has not matched its digest. */
#ifndef ENGINE_OBJECT_LOAD_H
#define ENGINE_OBJECT_LOAD_H

#include "engine/object/keeper.h"

/* The slice or fragment that has the byte at `offset`. */
enum load_result load_slice(struct object *object, uint64_t offset);
bool load_is_busy(void);

#endif
