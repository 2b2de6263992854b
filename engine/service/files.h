/* The web files that mk/pages.mk builds in. */
#ifndef ENGINE_SERVICE_FILES_H
#define ENGINE_SERVICE_FILES_H

#include "lib/http/syntax.h"

struct web_file {
    const char *path, *content_type;
    bool is_gzipped; /* all but HTML, which any client must be able to read */
    size_t length;
    const uint8_t *bytes; /* followed by a NUL */
};

/* It ends with a zeroed row. */
extern const struct web_file web_files[];

/* NULL if there is none. */
const struct web_file *web_file_at(struct http_span path);

#endif
