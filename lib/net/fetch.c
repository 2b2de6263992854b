#include "lib/net/fetch.h"

#include "lib/base/buffer.h"
#include "lib/http/framing.h"
#include "lib/http/head.h"
#include "lib/net/clock.h"
#include "lib/net/curl_loop.h"
#include "lib/net/curl_request.h"

#include <stdlib.h>
#include <string.h>

#define UPLOAD_BACKLOG_MAX (32 * 1024)
#define INTERIM_RESPONSES_MAX 16
#define ABORT_TRANSFER 0 /* what a write or header callback returns to give up */

enum fetch_state {
    FETCH_NEW, /* not yet handed to libcurl */
    FETCH_STATUS_LINE,
    FETCH_FIELDS,
    FETCH_BODY,
    FETCH_OVER,
};

struct fetch {
    enum fetch_state state;
    CURL *easy;
    struct curl_lists lists;
    const struct fetch_handlers *handlers; /* NULL once the owner has let go */
    void *context;
    struct list link;
    struct task sync;

    struct fetch_head head;
    size_t head_size, max_head_size;
    unsigned interim_count;
    enum failure failure; /* set when we stop the transfer ourselves */

    struct buffer upload;
    bool expects_continue, upload_has_ended;
    bool ends_with_head;
    bool is_paused;
    int curl_pauses; /* the directions in which libcurl has been told to wait */

    struct timer silence;
    uint64_t silence_timeout_ms, active_ms;
};

static CURLM *multi;
static struct list fetches = {&fetches, &fetches};

static void destroy(struct fetch *fetch)
{
    if (fetch->easy) {
        curl_multi_remove_handle(multi, fetch->easy);
        curl_easy_cleanup(fetch->easy);
    }
    curl_lists_free(&fetch->lists);
    http_fields_free(&fetch->head.response.fields);
    buffer_free(&fetch->upload);
    task_cancel(&fetch->sync);
    timer_stop(&fetch->silence);
    list_remove(&fetch->link);
    free(fetch);
}

static void finish(struct fetch *fetch, enum failure failure)
{
    fetch->state = FETCH_OVER;
    timer_stop(&fetch->silence);
    if (fetch->easy)
        curl_multi_remove_handle(multi, fetch->easy);
    if (fetch->handlers)
        fetch->handlers->done(fetch->context, failure);
}

/* libcurl must not be called from its own callbacks, so whatever the owner asks happens here. */
static void sync_with_curl(struct task *task)
{
    struct fetch *fetch = CONTAINER_OF(task, struct fetch, sync);
    if (!fetch->handlers) {
        destroy(fetch);
        return;
    }
    if (fetch->state == FETCH_NEW) {
        fetch->state = FETCH_STATUS_LINE;
        if (!fetch->easy || curl_multi_add_handle(multi, fetch->easy) != CURLM_OK)
            finish(fetch, FAILURE_OVERLOADED);
        return;
    }
    int pauses = fetch->curl_pauses;
    if (!fetch->is_paused)
        pauses &= ~CURLPAUSE_RECV;
    if (fetch->upload.length || fetch->upload_has_ended)
        pauses &= ~CURLPAUSE_SEND;
    if (fetch->state == FETCH_OVER || pauses == fetch->curl_pauses)
        return;
    /* Unpausing may call back, and pause again, before it returns. */
    fetch->curl_pauses = pauses;
    fetch->active_ms = clock_now_ms();
    if (curl_easy_pause(fetch->easy, pauses) != CURLE_OK)
        finish(fetch, FAILURE_CLOSED);
}

/* libcurl removes the chunked coding and no other, and the client is not told of any. */
static bool find_length(struct fetch_head *head)
{
    const struct http_fields *fields = &head->response.fields;
    head->length = HTTP_LENGTH_UNKNOWN;
    if (!http_fields_get(fields, "Transfer-Encoding"))
        return http_content_length(fields, &head->length) != HTTP_LENGTH_AMBIGUOUS;

    struct http_list codings = http_list_of(fields, "Transfer-Encoding");
    struct http_span coding;
    return !http_fields_get(fields, "Content-Length") && http_list_next(&codings, &coding) &&
           http_span_is(coding, "chunked") && !http_list_next(&codings, &coding);
}

static bool end_head(struct fetch *fetch)
{
    struct fetch_head *head = &fetch->head;
    if (head->response.status < 200) {
        /* An upgrade is never asked for here. */
        if (head->response.status == 101 || ++fetch->interim_count > INTERIM_RESPONSES_MAX)
            return false;
        if (head->response.status != 100 && fetch->handlers->interim)
            fetch->handlers->interim(fetch->context, &head->response);
        fetch->state = FETCH_STATUS_LINE;
        fetch->head_size = 0;
    } else {
        const char *server = NULL;
        curl_easy_getinfo(fetch->easy, CURLINFO_PRIMARY_IP, &server);
        if (!find_length(head) || !server || !address_parse(server, &head->server))
            return false;
        /* libcurl would drop this body and repeat the request, which is for the client to do. */
        fetch->ends_with_head = head->response.status == 417 && fetch->expects_continue;
        if (fetch->ends_with_head) {
            http_fields_remove(&head->response.fields, "Content-Length");
            http_fields_remove(&head->response.fields, "Content-Encoding");
            head->length = 0;
        }
        fetch->state = FETCH_BODY;
        fetch->handlers->head(fetch->context, head);
    }
    http_fields_free(&head->response.fields);
    return true;
}

static bool take_head_line(struct fetch *fetch, const char *line, size_t length)
{
    fetch->head_size += length;
    if (fetch->head_size > fetch->max_head_size)
        return false;
    if (fetch->state == FETCH_STATUS_LINE) {
        fetch->state = FETCH_FIELDS;
        return http_parse_status_line(line, length, &fetch->head.response);
    }
    if (line[0] == '\n' || (length == 2 && line[0] == '\r'))
        return end_head(fetch);
    return http_parse_response_field(line, length, &fetch->head.response.fields);
}

static size_t on_header(char *line, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    size_t length = size * count;
    fetch->active_ms = clock_now_ms();
    /* Trailers come this way too, and are dropped. */
    if (!fetch->handlers || fetch->state == FETCH_BODY || take_head_line(fetch, line, length))
        return fetch->ends_with_head ? ABORT_TRANSFER : length;
    fetch->failure = FAILURE_BAD_RESPONSE;
    return ABORT_TRANSFER;
}

static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    size_t length = size * count;
    fetch->active_ms = clock_now_ms();
    if (!fetch->handlers || !length)
        return length;
    if (fetch->state != FETCH_BODY) {
        fetch->failure = FAILURE_BAD_RESPONSE;
        return ABORT_TRANSFER;
    }
    if (fetch->is_paused) {
        fetch->curl_pauses |= CURLPAUSE_RECV;
        return CURL_WRITEFUNC_PAUSE;
    }
    fetch->handlers->data(fetch->context, data, length);
    return length;
}

static size_t on_upload(char *out, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    fetch->active_ms = clock_now_ms();
    if (!fetch->handlers)
        return CURL_READFUNC_ABORT;
    size_t length = MIN_OF(size * count, fetch->upload.length);
    if (length) {
        memcpy(out, fetch->upload.data, length);
        buffer_consume(&fetch->upload, length);
    } else if (!fetch->upload_has_ended) {
        fetch->curl_pauses |= CURLPAUSE_SEND;
        length = CURL_READFUNC_PAUSE;
    }
    if (!fetch->upload_has_ended)
        fetch->handlers->wants_upload(fetch->context);
    return length;
}

static enum failure failure_of(const struct fetch *fetch, CURLcode result)
{
    long error = 0;
    switch (fetch->ends_with_head ? CURLE_OK : result) {
    case CURLE_OK:
        return fetch->state == FETCH_BODY ? FAILURE_NONE : FAILURE_CLOSED;
    case CURLE_COULDNT_CONNECT:
        curl_easy_getinfo(fetch->easy, CURLINFO_OS_ERRNO, &error);
        return failure_of_connect((int)error);
    case CURLE_OPERATION_TIMEDOUT:
        return FAILURE_CONNECT_TIMEOUT;
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CACERT_BADFILE:
    case CURLE_SSL_CONNECT_ERROR:
        return FAILURE_CERTIFICATE;
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
    case CURLE_SEND_FAIL_REWIND:
        return FAILURE_CLOSED;
    default:
        return FAILURE_BAD_RESPONSE;
    }
}

static void on_finished(CURL *easy, CURLcode result)
{
    struct fetch *fetch = NULL;
    curl_easy_getinfo(easy, CURLINFO_PRIVATE, &fetch);
    finish(fetch, fetch->failure ? fetch->failure : failure_of(fetch, result));
}

static void on_silence(struct timer *timer)
{
    struct fetch *fetch = CONTAINER_OF(timer, struct fetch, silence);
    /* Once the head has come, the rest of an upload may never follow, so it is no excuse. */
    int excuses = fetch->state == FETCH_BODY ? CURLPAUSE_RECV : CURLPAUSE_ALL;
    uint64_t silent_ms = fetch->curl_pauses & excuses ? 0 : clock_now_ms() - fetch->active_ms;
    if (silent_ms >= fetch->silence_timeout_ms)
        finish(fetch, FAILURE_SILENT);
    else
        timer_start(timer, fetch->silence_timeout_ms - silent_ms, on_silence);
}

bool fetcher_start(void)
{
    multi = curl_loop_start(on_finished);
    return multi != NULL;
}

void fetcher_stop(void)
{
    LIST_EACH (node, &fetches)
        destroy(CONTAINER_OF(node, struct fetch, link));
    curl_loop_stop();
}

struct fetch *fetch_start(const struct fetch_request *request,
                          const struct fetch_handlers *handlers, void *context)
{
    struct fetch *fetch = xmalloc(sizeof *fetch);
    *fetch = (struct fetch){.easy = curl_easy_init(),
                            .handlers = handlers,
                            .context = context,
                            .max_head_size = request->max_head_size,
                            .silence_timeout_ms = request->silence_timeout_ms,
                            .active_ms = clock_now_ms()};
    fetch->expects_continue =
        http_fields_has_token(&request->message->fields, "Expect", "100-continue");
    list_append(&fetches, &fetch->link);
    task_schedule(&fetch->sync, sync_with_curl);
    if (!fetch->easy)
        return fetch;

    curl_request_apply(fetch->easy, request, &fetch->lists);
    curl_easy_setopt(fetch->easy, CURLOPT_PRIVATE, fetch);
    curl_easy_setopt(fetch->easy, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(fetch->easy, CURLOPT_HEADERDATA, fetch);
    curl_easy_setopt(fetch->easy, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(fetch->easy, CURLOPT_WRITEDATA, fetch);
    curl_easy_setopt(fetch->easy, CURLOPT_READFUNCTION, on_upload);
    curl_easy_setopt(fetch->easy, CURLOPT_READDATA, fetch);
    timer_start(&fetch->silence, fetch->silence_timeout_ms, on_silence);
    return fetch;
}

void fetch_free(struct fetch *fetch)
{
    fetch->handlers = NULL;
    task_schedule(&fetch->sync, sync_with_curl);
}

void fetch_pause(struct fetch *fetch, bool paused)
{
    fetch->is_paused = paused;
    if (!paused && fetch->curl_pauses & CURLPAUSE_RECV)
        task_schedule(&fetch->sync, sync_with_curl);
}

size_t fetch_upload(struct fetch *fetch, const char *data, size_t length)
{
    size_t taken = MIN_OF(length, UPLOAD_BACKLOG_MAX - fetch->upload.length);
    buffer_add(&fetch->upload, data, taken);
    fetch->upload_has_ended = length == 0;
    task_schedule(&fetch->sync, sync_with_curl);
    return taken;
}
