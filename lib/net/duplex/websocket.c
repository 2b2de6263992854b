#include "lib/net/duplex/websocket.h"

#include "lib/base/codec.h"
#include "lib/http/head.h"
#include "lib/net/duplex/websocket_handshake.h"
#include "lib/net/loop.h"
#include "lib/net/socket.h"

#include <sodium.h>
#include <stdlib.h>

/* A link gets one read in each turn of the loop, so that it cannot starve the others. */
#define READ_SIZE (64 * KIB)
#define MAX_HEAD_SIZE (8 * KIB)
#define STATUS_NORMAL 1000
#define STATUS_PROTOCOL_ERROR 1002

enum state {
    OPENING, /* a client that waits for the 101 */
    OPEN,
    ENDED, /* `closed` is due, or has been called */
    FREED, /* by a handler; the memory goes when that returns */
};

/* Each buffer is freed as soon as it is empty. */
struct websocket {
    const struct websocket_handlers *handlers;
    void *context;
    int fd;
    enum state state;
    uint16_t close_status; /* 0 while a close frame would be out of place */
    bool is_client, is_receiving, cannot_write;
    char key[WEBSOCKET_KEY_SIZE];
    struct watch watch;
    struct task task;

    struct buffer input;
    struct buffer fragments; /* has data, perhaps of length 0, while a message is unfinished */
    struct buffer ping;      /* likewise, while the latest ping is unanswered */
    struct buffer output;
    size_t sent;         /* of the output */
    size_t pong_backlog; /* the backlog up to the end of the last pong */
};

static void on_ready(struct watch *watch, int events);

static bool is_live(const struct websocket *link)
{
    return link->state == OPENING || link->state == OPEN;
}

static void report_closed(struct task *task)
{
    struct websocket *link = CONTAINER_OF(task, struct websocket, task);
    link->handlers->closed(link->context);
}

static void end(struct websocket *link)
{
    link->state = ENDED;
    watch_stop(&link->watch);
    task_schedule(&link->task, report_closed);
}

static void end_for_violation(struct websocket *link)
{
    link->close_status = STATUS_PROTOCOL_ERROR;
    end(link);
}

size_t websocket_backlog(const struct websocket *link)
{
    return link->output.length - link->sent;
}

static void queue_frame(struct websocket *link, enum websocket_opcode opcode, const void *head,
                        size_t head_length, const void *body, size_t body_length)
{
    uint8_t mask[WEBSOCKET_MASK_SIZE];
    if (link->is_client)
        randombytes_buf(mask, sizeof mask);
    websocket_frame_write(&link->output, opcode, link->is_client ? mask : NULL, head, head_length,
                          body, body_length);
}

/* One pong waits at a time, and the next answers only the latest ping (RFC 6455 5.5.3). */
static void queue_pong(struct websocket *link)
{
    if (!link->ping.data || link->pong_backlog)
        return;
    queue_frame(link, WEBSOCKET_PONG, link->ping.data, link->ping.length, NULL, 0);
    link->pong_backlog = websocket_backlog(link);
    buffer_free(&link->ping);
}

static void write_once(struct websocket *link)
{
    if (link->cannot_write || !websocket_backlog(link))
        return;
    ssize_t written = send(link->fd, link->output.data + link->sent, websocket_backlog(link),
                           MSG_DONTWAIT | MSG_NOSIGNAL);
    if (written < 0) {
        link->cannot_write = !socket_would_block();
        /* The other side's last words may still be unread. The link ends behind them. */
        if (link->cannot_write)
            (void)shutdown(link->fd, SHUT_RD);
        return;
    }
    link->sent += (size_t)written;
    link->pong_backlog -= MIN_OF(link->pong_backlog, (size_t)written);
    if (link->sent < websocket_backlog(link))
        return; /* moving the rest now would cost more than what was sent */
    buffer_consume(&link->output, link->sent);
    link->sent = 0;
    if (!link->output.length)
        buffer_free(&link->output);
}

static void flush(struct task *task)
{
    struct websocket *link = CONTAINER_OF(task, struct websocket, task);
    queue_pong(link);
    bool had_backlog = websocket_backlog(link);
    write_once(link);
    bool has_more = !link->cannot_write && (websocket_backlog(link) || link->ping.data);
    watch_set(&link->watch, link->fd, WATCH_READ | (has_more ? WATCH_WRITE : 0), on_ready);
    if (had_backlog && !websocket_backlog(link) && link->state == OPEN && link->handlers->drained)
        link->handlers->drained(link->context);
}

/* While the socket is full, the watch says when to try again. */
static void flush_soon(struct websocket *link)
{
    if (!(link->watch.events & WATCH_WRITE))
        task_schedule(&link->task, flush);
}

static void take_data(struct websocket *link, const struct websocket_frame *frame)
{
    bool continues = frame->opcode == WEBSOCKET_CONTINUATION;
    if (continues != (link->fragments.data != NULL) ||
        link->fragments.length + frame->length > WEBSOCKET_MAX_MESSAGE) {
        end_for_violation(link);
        return;
    }
    if (frame->final && !continues) {
        link->handlers->message(link->context, frame->payload, frame->length);
        return;
    }
    buffer_add(&link->fragments, frame->payload, frame->length);
    if (!frame->final)
        return;
    link->handlers->message(link->context, (uint8_t *)link->fragments.data, link->fragments.length);
    buffer_free(&link->fragments);
}

/* This and take_head() return how many bytes they used, or 0 if they cannot go on. */
static size_t take_frame(struct websocket *link, char *data, size_t length)
{
    struct websocket_frame frame;
    enum websocket_parse result =
        websocket_frame_parse((uint8_t *)data, length, !link->is_client, &frame);
    if (result == WEBSOCKET_INVALID)
        end_for_violation(link);
    if (result != WEBSOCKET_COMPLETE)
        return 0;
    if (frame.opcode == WEBSOCKET_CLOSE) {
        end(link);
    } else if (frame.opcode == WEBSOCKET_PING) {
        buffer_clear(&link->ping);
        buffer_add(&link->ping, frame.payload, frame.length);
        flush_soon(link);
    } else if (frame.opcode != WEBSOCKET_PONG) {
        take_data(link, &frame);
    }
    return frame.size;
}

static size_t take_head(struct websocket *link, const char *data, size_t length)
{
    size_t head_length = http_head_length(data, MIN_OF(length, MAX_HEAD_SIZE));
    if (!head_length && length < MAX_HEAD_SIZE)
        return 0;
    if (!head_length || !websocket_handshake_is_accepted(data, head_length, link->key)) {
        end(link);
        return 0;
    }
    link->state = OPEN;
    link->close_status = STATUS_NORMAL;
    if (link->handlers->opened)
        link->handlers->opened(link->context);
    return head_length;
}

static size_t take_all(struct websocket *link, char *data, size_t length)
{
    size_t used = 0;
    for (size_t step = 1; step && is_live(link); used += step)
        step = link->state == OPENING ? take_head(link, data + used, length - used)
                                      : take_frame(link, data + used, length - used);
    return used;
}

static void receive(struct websocket *link)
{
    static char chunk[READ_SIZE];
    ssize_t got = recv(link->fd, chunk, sizeof chunk, MSG_DONTWAIT);
    if (got <= 0) {
        if (!got || !socket_would_block())
            end(link);
        return;
    }
    struct buffer *input = &link->input;
    if (input->length) {
        buffer_add(input, chunk, (size_t)got);
        buffer_consume(input, take_all(link, input->data, input->length));
    } else {
        size_t used = take_all(link, chunk, (size_t)got);
        buffer_add(input, chunk + used, (size_t)got - used);
    }
    if (!input->length)
        buffer_free(input);
}

static void destroy(struct websocket *link)
{
    buffer_free(&link->input);
    buffer_free(&link->fragments);
    buffer_free(&link->ping);
    buffer_free(&link->output);
    free(link);
}

static void on_ready(struct watch *watch, int events)
{
    struct websocket *link = CONTAINER_OF(watch, struct websocket, watch);
    if (events & WATCH_WRITE)
        task_schedule(&link->task, flush);
    if (!(events & WATCH_READ))
        return;
    link->is_receiving = true;
    receive(link);
    link->is_receiving = false;
    if (link->state == FREED)
        destroy(link);
}

static struct websocket *create(int fd, const struct websocket_handlers *handlers, void *context)
{
    struct websocket *link = xmalloc(sizeof *link);
    *link = (struct websocket){.handlers = handlers, .context = context, .fd = fd};
    flush_soon(link);
    return link;
}

struct websocket *websocket_accept(int fd, const struct http_request *request,
                                   const struct websocket_handlers *handlers, void *context)
{
    struct buffer answer = {0};
    if (!websocket_handshake_answer(&answer, request))
        return NULL;
    struct websocket *link = create(fd, handlers, context);
    link->output = answer;
    link->state = OPEN;
    link->close_status = STATUS_NORMAL;
    return link;
}

struct websocket *websocket_connect(int fd, const char *host, const char *path,
                                    const struct websocket_handlers *handlers, void *context)
{
    struct websocket *link = create(fd, handlers, context);
    link->is_client = true;
    websocket_handshake_ask(&link->output, host, path, link->key);
    return link;
}

void websocket_send(struct websocket *link, const void *head, size_t head_length, const void *body,
                    size_t body_length)
{
    if (!is_live(link))
        return;
    if (head_length + body_length > WEBSOCKET_MAX_MESSAGE) {
        end(link);
        return;
    }
    queue_frame(link, WEBSOCKET_BINARY, head, head_length, body, body_length);
    if (websocket_backlog(link) > WEBSOCKET_MAX_BACKLOG)
        end(link);
    else
        flush_soon(link);
}

void websocket_free(struct websocket *link)
{
    if (!link)
        return;
    if (link->close_status) {
        uint8_t status[2];
        encode_number_at(status, link->close_status, sizeof status);
        queue_frame(link, WEBSOCKET_CLOSE, status, sizeof status, NULL, 0);
        write_once(link);
    }
    watch_stop(&link->watch);
    task_cancel(&link->task);
    link->state = FREED;
    if (!link->is_receiving)
        destroy(link);
}
