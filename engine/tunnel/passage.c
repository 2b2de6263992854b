#include "engine/tunnel/passage.h"

#include "engine/state/state.h"
#include "engine/upstream/guard.h"
#include "engine/upstream/upstream.h"
#include "lib/net/client/dial.h"

#include <stdlib.h>
#include <string.h>

struct passage {
    const struct address *client;
    struct lookup lookup;
    struct dial *dial;
    bool is_to_parent;
    passage_callback *done;
    void *context;
    uint16_t port;
    char host[HTTP_HOST_SIZE];
};

void passage_cancel(struct passage *passage)
{
    if (!passage)
        return;
    lookup_cancel(&passage->lookup);
    if (passage->dial)
        dial_cancel(passage->dial);
    free(passage);
}

static void finish(struct passage *passage, struct passage_end end)
{
    passage_callback *done = passage->done;
    void *context = passage->context;
    passage_cancel(passage);
    done(context, &end);
}

static void on_resolved(struct lookup *lookup);

static void go_direct(struct passage *passage)
{
    passage->is_to_parent = false;
    lookup_start(&passage->lookup, passage->host, settings.connect_timeout, on_resolved);
}

static void on_connected(void *context, int fd, const struct address *address, enum failure failure)
{
    struct passage *passage = context;
    passage->dial = NULL;
    if (failure && passage->is_to_parent)
        go_direct(passage);
    else
        finish(passage, (struct passage_end){failure, fd, *address, passage->is_to_parent});
}

static void on_resolved(struct lookup *lookup)
{
    struct passage *passage = CONTAINER_OF(lookup, struct passage, lookup);
    enum failure failure = lookup->failure;
    if (!failure)
        failure = guard_filter(passage->client, &lookup->found, passage->port);
    if (failure)
        finish(passage, (struct passage_end){.failure = failure});
    else
        passage->dial = dial_start(&lookup->found, passage->port, settings.connect_timeout,
                                   on_connected, passage);
}

struct passage *passage_open(const struct address *client, const struct http_url *url,
                             const struct endpoint *parent, passage_callback *done, void *context)
{
    struct passage *passage = xmalloc(sizeof *passage);
    *passage = (struct passage){.client = client,
                                .is_to_parent = parent != NULL,
                                .done = done,
                                .context = context,
                                .port = url->port};
    memcpy(passage->host, url->host, sizeof passage->host);
    if (parent)
        passage->dial = dial_start(&(struct addresses){{parent->address}, 1}, parent->port,
                                   PARENT_CONNECT_MS, on_connected, passage);
    else
        go_direct(passage);
    return passage;
}
