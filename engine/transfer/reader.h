/* One client's place in an object's body. It finds the next bytes wherever they are. */
#ifndef PROXY_OBJECT_READER_H
#define PROXY_OBJECT_READER_H

#include "proxy/object/chunk.h"
#include "proxy/upstream.h"

/* Starts zeroed. */
struct reader {
    struct object *object; /* NULL unless it is open */
    struct list link;
    uint64_t id;
    uint64_t start, position, end;  /* `end` may be HTTP_LENGTH_UNKNOWN */
    const struct http_range *later; /* the ranges that it will go on to; its user sets them */
    size_t later_count;
    uint64_t counted_fragment; /* the key of the last one whose access it has counted */
    uint64_t counted_until;    /* the slices before this have had their access counted */
    const struct demand *demand;
    void (*wake)(struct reader *reader);
    bool is_waiting;
    bool can_start_over;  /* nothing has been sent, so it is told of a failure at once */
    bool has_fetched;     /* it had to ask the origin */
    enum failure failure; /* what it meets when the bytes at hand run out */
    struct chunk *borrowed;
    uint64_t bytes, bytes_fetched; /* read, and fetched from the origin on its account */
};

static inline struct reader *reader_of(const struct list *node)
{
    return CONTAINER_OF(node, struct reader, link);
}

/* `wake` may only schedule work. The demand outlives the reader. */
void reader_open(struct reader *reader, struct object *object, uint64_t start, uint64_t end,
                 const struct demand *demand, void (*wake)(struct reader *reader));
void reader_seek(struct reader *reader, uint64_t start, uint64_t end);
/* Harmless if it is not open. The byte counts stay. */
void reader_close(struct reader *reader);

enum reader_status {
    READER_READY, /* there are bytes to read, or the end has been reached */
    READER_WAITING,
    READER_FAILED,
};

enum reader_status reader_prepare(struct reader *reader);
/*
 * The same, but waits also until the origin has begun to send the first bytes that are missing,
 * however far ahead they are. After that a response can be expected to reach its end.
 */
enum reader_status reader_secure(struct reader *reader);
/* Returns a count above 0, or one of enum body_signal. */
ssize_t reader_read(struct reader *reader, char *out, size_t room);
/* The cheapest way to send all that is left: from memory, with sendfile, or by reader_read(). */
struct body reader_body(struct reader *reader);

/* For the object and its fills. */
#define READER_NEVER UINT64_MAX
/* How much it has to read before it comes to any of these bytes, or READER_NEVER. */
uint64_t reader_distance(const struct reader *reader, uint64_t start, uint64_t end);
void reader_wake(struct reader *reader);
void reader_count_through(struct reader *reader, uint64_t offset);

#endif
