/* A request's life: the server's calls, from its head to its end. */
#include "proxy/request/request.h"

#include "proxy/guard.h"
#include "proxy/object/fill.h"
#include "proxy/pages/pages.h"
#include "proxy/request/background.h"
#include "proxy/request/foreign.h"
#include "proxy/request/interception.h"
#include "proxy/request/multipart.h"
#include "proxy/request/tunnel.h"
#include "proxy/role.h"
#include "proxy/state.h"

#include <stdlib.h>

static uint64_t bodies_size;

void request_set_object(struct request *request, struct object *object)
{
    reader_close(&request->reader);
    multipart_free(request->multipart);
    request->multipart = NULL;
    if (request->object)
        object_release(request->object);
    request->object = object;
}

uint64_t request_bodies_size(void)
{
    return bodies_size;
}

static void try_own_page(struct timer *timer)
{
    struct request *request = CONTAINER_OF(timer, struct request, wait_timer);
    struct page_call call = {.exchange = request->exchange,
                             .target = request->demand.url.path,
                             .purge_url = request->url.length ? request->url.data : NULL,
                             .body = &request->body,
                             .invalidation = &request->invalidation};
    if (pages_serve(&call))
        request->state = REQUEST_RESPONDING;
    else
        timer_start(timer, SETTLING_CHECK_MS, try_own_page);
}

void request_call_page(struct request *request)
{
    request->state = REQUEST_OWN_PAGE;
    request->gathers_body = pages_take_body(&request->exchange->request);
    if (request->is_uploading && request->gathers_body)
        exchange_wake(request->exchange);
    else
        try_own_page(&request->wait_timer);
}

static void on_begin(struct exchange *exchange)
{
    struct request *request = xmalloc(sizeof *request);
    *request = (struct request){.exchange = exchange,
                                .is_uploading = exchange->has_body,
                                .demand = {.message = &exchange->request,
                                           .client = &exchange->connection->client.address,
                                           .has_body = exchange->has_body,
                                           .body_length = exchange->body_length}};
    exchange->context = request;
    request_begin(request);
}

static size_t on_upload(struct exchange *exchange, const char *data, size_t length)
{
    struct request *request = exchange->context;
    struct upstream *upstream =
        request->object ? fill_upstream(request->object) : request->upstream;
    size_t taken = upstream ? upstream_upload(upstream, data, length) : length;
    bool is_own_page = request->state == REQUEST_OWN_PAGE;
    if (request->gathers_body && (!is_own_page || request->body.length <= PAGE_BODY_MAX)) {
        buffer_add(&request->body, data, taken);
        bodies_size += taken;
    }
    request->is_uploading = length > 0;
    if (!length && is_own_page)
        try_own_page(&request->wait_timer);
    else if (!length)
        reader_wake(&request->reader);
    return taken;
}

static ssize_t on_read(struct exchange *exchange, char *out, size_t room)
{
    struct request *request = exchange->context;
    users_active_ms = clock_now_ms();
    if (request->multipart)
        return multipart_read(request->multipart, &request->reader, out, room);
    return reader_read(&request->reader, out, room);
}

void request_wake(struct request *request)
{
    if (request->exchange)
        exchange_wake(request->exchange);
    else
        background_wake(request);
}

void request_end(struct request *request, bool is_complete)
{
    if (request->upstream)
        request_finish_write(request, NULL);
    if (request->exchange)
        outcome_finish(request, is_complete);
    request_stop_forwarding(request);
    request_set_object(request, NULL);
    task_cancel(&request->step);
    timer_stop(&request->wait_timer);
    invalidation_abandon(&request->invalidation);
    bodies_size -= request->body.length;
    buffer_free(&request->body);
    http_fields_free(&request->own_head.fields);
    buffer_free(&request->url);
    mirroring_free(&request->demand.mirroring);
    free(request->content_type);
}

static void on_end(struct exchange *exchange, bool is_complete)
{
    request_end(exchange->context, is_complete);
    free(exchange->context);
}

/* An offer of h2c is dropped, so that the request is cached. Our own paths know only WebSocket. */
static bool claims_upgrade(const struct connection *connection, const struct http_request *request)
{
    if (request->target[0] == '/' && !interception_covers(connection))
        return false;
    struct http_list offers = http_list_of(&request->fields, "Upgrade");
    for (struct http_span offer; http_list_next(&offers, &offer);)
        if (!http_span_is(offer, "h2c"))
            return true;
    return false;
}

static void on_take(struct connection *connection, struct http_request *request)
{
    const char *cause =
        interception_covers(connection) ? interception_complete_target(request) : NULL;
    if (cause) {
        server_refuse(connection, 400, cause);
        return;
    }
    bool is_for_peers = role->take && strcmp(request->target, PROTOCOL_PATH) == 0;
    if (is_for_peers && !guard_refuses_client(&connection->client.address))
        role->take(connection, request);
    else
        tunnel_open(connection, request);
}

static void on_refusal(struct buffer *page, int status, const char *cause)
{
    if (status == 403 || status == 503)
        counters.refused++;
    else
        counters.errors++;
    pages_write_error(page, status, cause, NULL);
}

const struct server_handlers request_handlers = {.begin = on_begin,
                                                 .upload = on_upload,
                                                 .read = on_read,
                                                 .end = on_end,
                                                 .claims_upgrade = claims_upgrade,
                                                 .take = on_take,
                                                 .claims_foreign = foreign_claims,
                                                 .take_foreign = foreign_take,
                                                 .refusal = on_refusal};
