/* What the origin's answer does to the cache (RFC 9111 3, 4.3, 4.4). */
#include "proxy/request/request.h"

#include "lib/http/byteranges.h"
#include "lib/http/conditional.h"
#include "lib/http/date.h"
#include "lib/http/forwarding.h"
#include "lib/http/storing.h"
#include "lib/http/vary.h"
#include "lib/net/hash.h"
#include "proxy/guard.h"
#include "proxy/object/catalog.h"
#include "proxy/object/fill.h"
#include "proxy/object/gaps.h"
#include "proxy/object/holdings.h"
#include "proxy/request/flights.h"
#include "proxy/request/ranges.h"
#include "proxy/request/variants.h"
#include "proxy/role.h"
#include "proxy/rules/impostors.h"
#include "proxy/state.h"

#include <stdlib.h>

/* Sets what a response, or its validation, says about when and for whom. */
static void stamp(struct object *object, const struct request *request,
                  const struct fetch_head *head)
{
    struct record *record = &object->record;
    struct http_fields *fields = &record->response.fields;
    int64_t now = clock_wall_ms() / 1000;
    char date[HTTP_DATE_SIZE];
    if (!http_fields_get(&head->response.fields, "Date")) {
        http_fields_remove(fields, "Date");
        http_fields_add(fields, "Date", http_date_format(now, date));
    }
    /* They tell of one exchange between an agent and the access point, not of the object. */
    if (role->is_agent)
        http_fields_remove(fields, "Cache-Status");
    remove_link_fields(fields);
    const char *lease = http_fields_get(&head->response.fields, LEASE_FIELD);
    if (lease)
        http_fields_add(fields, LEASE_FIELD, lease);
    record->received = moment_now();
    record->initial_age_ms = (uint64_t)http_initial_age_ms(
        &head->response.fields, (int64_t)(record->received.now_ms - request->forwarded_ms), now,
        record->received.wall_ms != 0);

    struct buffer selector = {0};
    http_vary_selector(&selector, fields, &request->demand.message->fields);
    free(record->selector);
    record->selector = buffer_take(&selector);
    object_describe(object);
}

/* A validation may change Vary, and the other variants then belong to the old one. */
static void restamp(struct object *object, const struct request *request,
                    const struct fetch_head *head)
{
    char *old_selector = xstrdup(object->record.selector);
    stamp(object, request, head);
    if (http_vary_same_names(old_selector, object->record.selector)) {
        /* It may only have stood in, and its gaps are fetched as its first request was. */
        free(object->record.selector);
        object->record.selector = old_selector;
        return;
    }
    if (object->is_listed) {
        variants_load(request->url_key);
        variants_retire_rivals(object);
    }
    free(old_selector);
}

/* Judges the response as an answer to GET, since HEAD validates and updates those too. */
static bool may_store(const struct request *request, const struct http_response *response)
{
    struct http_request as_get = *request->demand.message;
    as_get.method = "GET";
    enum http_storability verdict = http_storability_of(&as_get, response);
    /* With callbacks, a response needs neither a lifetime nor a validator to be of use. */
    return verdict == HTTP_STORABLE ||
           (verdict == HTTP_UNSTORABLE_USELESS && http_status_is_heuristic(response->status) &&
            (role->is_agent || http_fields_get(&response->fields, "Cache-Callback") ||
             (request->demand.ruling.lifetime && response->status == 200)));
}

/* `merged` is the stored fields updated with the answer's. The caller frees what it then holds. */
static void update_stored(const struct request *request, struct object *object,
                          const struct fetch_head *head, struct http_fields *merged)
{
    if (request->is_overtaken || http_fields_size(merged) > settings.max_head_size)
        return;
    struct http_fields outdated = object->record.response.fields;
    object->record.response.fields = *merged;
    *merged = outdated;
    restamp(object, request, head);
    if (object->is_listed && object->is_saved)
        catalog_save(object);
    if (object->is_listed)
        role->confirm(object, &request->demand, request->ticket);
}

/* The origin has confirmed the stored body, with a 304 or an answer to HEAD. */
static void refresh(struct request *request, const struct fetch_head *head)
{
    struct object *object = request->object;
    struct http_response *stored = &object->record.response;
    struct http_response merged = {.status = stored->status,
                                   .minor_version = stored->minor_version};
    http_merge_update(&merged.fields, &stored->fields, &head->response.fields);

    /* This client also gets what was meant for it alone, such as a cookie. */
    struct http_response *own = &request->own_head;
    *own = (struct http_response){.status = merged.status, .minor_version = merged.minor_version};
    struct http_fields passed = {0};
    http_copy_end_to_end(&passed, &head->response.fields);
    http_fields_copy(&own->fields, &merged.fields);
    for (size_t i = 0; i < passed.count; i++)
        if (!http_fields_get(&merged.fields, passed.items[i].name))
            http_fields_add(&own->fields, passed.items[i].name, passed.items[i].value);
    http_fields_free(&passed);

    bool is_storable = may_store(request, &merged);
    if (is_storable)
        update_stored(request, object, head, &merged.fields);
    http_fields_free(&merged.fields);
    request_stop_forwarding(request);
    request_respond(request, OUTCOME_VALIDATED);
    /* Only now, so that its slices are kept for this reader. */
    if (!is_storable && !request->directives.no_store)
        catalog_retire(object);
}

static bool confirms_stored(const struct request *request, const struct fetch_head *head)
{
    const struct record *stored = &request->object->record;
    const struct http_fields *fields = &head->response.fields;
    if (role->is_agent)
        return head->response.status == 304 &&
               hex_field_get(fields, VERSION_FIELD) == stored->version;
    if (head->response.status == 304)
        return request->is_validating &&
               http_not_modified_matches(&stored->response.fields, fields);
    return request_is(request, "HEAD") && head->response.status == 200 &&
           stored->response.status == 200 &&
           http_head_matches(&stored->response.fields, stored->length, fields);
}

static void drop_outdated(struct request *request, const struct http_response *response)
{
    struct object *old = request->object;
    const struct http_fields *stored = &old->record.response.fields;
    /* A refusal, a detour or the answer to the client's own condition says nothing against it. */
    int status = response->status;
    bool is_gone = status == 404 || status == 410 || status == 301 || status == 308;
    if (!(status < 300 && status != 206) && !(is_gone && !request->fills_gap))
        return;
    if (variants_coexist(old, &request->demand.message->fields, response))
        return;
    if (request->is_validating && !http_same_strong_validator(stored, &response->fields)) {
        counters.updates += old->is_listed;
        if (old->is_listed)
            holdings_count_update(old, cache_update);
    }
    catalog_retire(old);
}

/* Some origins forget Vary on their default, which would then hide the variants (RFC 9111 4.1). */
static bool would_hide_variants(const struct request *request, const struct fetch_head *head)
{
    return request->forward_reason == FORWARD_VARY_MISS &&
           !http_fields_get(&head->response.fields, "Vary") &&
           variants_have_fresh(request->url_key, request->url.data);
}

static bool may_list(const struct request *request, const struct fetch_head *head)
{
    return request_is(request, "GET") && request->forward_reason != FORWARD_BYPASS &&
           head->response.status != 206 && may_store(request, &head->response) &&
           !would_hide_variants(request, head) &&
           (!request->fills_gap || head->response.status == 200) &&
           (head->length == HTTP_LENGTH_UNKNOWN || head->length <= OBJECT_SIZE_MAX);
}

/* 0 on an agent for what the access point does not cache, or what is here already. */
static uint64_t version_of(const struct request *request, const struct fetch_head *head)
{
    if (!role->is_agent)
        return random_id() | 1;
    uint64_t version = hex_field_get(&head->response.fields, VERSION_FIELD);
    if (!version || request->forward_reason == FORWARD_BYPASS ||
        variants_have_version(request->url_key, request->url.data, version))
        return 0;
    return version;
}

/* Even what is not stored can be resumed if it breaks off, given a strong validator. */
static void note_validators(struct object *object, const struct http_fields *fields)
{
    static const char *const names[] = {"ETag", "Last-Modified", "Date", "Content-Encoding", NULL};
    if (!http_strong_validator(fields))
        return;
    struct http_response *kept = &object->record.response;
    kept->status = 200;
    for (size_t i = 0; i < fields->count; i++)
        if (http_name_in(fields->items[i].name, names))
            http_fields_add(&kept->fields, fields->items[i].name, fields->items[i].value);
    object->is_resumable = true;
}

static struct object *make_object(const struct request *request, const struct fetch_head *head,
                                  bool is_storable)
{
    struct object *object = object_create();
    struct record *record = &object->record;
    record->length = head->response.status == 204 ? 0 : head->length;
    record->version = version_of(request, head);
    if (is_storable && !request->is_overtaken && record->version) {
        record->server = head->server;
        record->url = xstrdup(request->url.data);
        record->response.status = head->response.status;
        record->response.minor_version = head->response.minor_version;
        http_copy_storable_fields(&record->response.fields, &head->response.fields);
        stamp(object, request, head);
        catalog_add(object, request->url_key, &request->demand.message->fields);
        variants_retire_rivals(object);
        role->confirm(object, &request->demand, request->ticket);
    } else if (request_is(request, "GET") && !request->demand.has_body &&
               head->response.status == 200 && head->length != HTTP_LENGTH_UNKNOWN &&
               (head->length > SMALL_OBJECT_SIZE || request->origin_status == 206)) {
        note_validators(object, &head->response.fields);
    }
    return object;
}

static bool belongs_to(const struct request *request, const struct fetch_head *head,
                       const struct object *known)
{
    const struct record *record = &known->record;
    bool is_expected = known == request->object ? request->fills_gap
                                                : record->received.now_ms >= request->forwarded_ms;
    return is_expected && known->is_resumable && record->length == head->length &&
           head->length != HTTP_LENGTH_UNKNOWN &&
           http_same_version(&record->response.fields, &head->response.fields) &&
           guard_allows(demand_principal(&request->demand), &record->server,
                        request->demand.url.port);
}

/*
 * The listed object that the answer is a part of, retained and brought up to date: the one whose
 * gap it fills, or one that a request at the same time has brought. Otherwise NULL.
 */
static struct object *join_version(const struct request *request, const struct fetch_head *head)
{
    if (role->is_agent || request->is_overtaken || head->response.status != 200 ||
        (!request->fills_gap && head->length <= SMALL_OBJECT_SIZE && request->origin_status != 206))
        return NULL;
    bool has_others = false;
    struct object *known = variants_find(request->url_key, request->url.data,
                                         &request->demand.message->fields, &has_others);
    if (known && belongs_to(request, head, known)) {
        struct http_fields merged = {0};
        http_merge_update(&merged, &known->record.response.fields, &head->response.fields);
        update_stored(request, known, head, &merged);
        http_fields_free(&merged);
        return known;
    }
    if (known)
        object_release(known);
    return NULL;
}

/* Many servers send a range by itself, and the whole file when asked for several. */
static bool has_refused_several(const struct request *request, const struct fetch_head *head)
{
    return request->multipart && request->origin_status == 200 && request->object->is_resumable &&
           head->length > ROUND_TRIP_BYTES &&
           http_fields_has_token(&head->response.fields, "Accept-Ranges", "bytes");
}

/* The head is the origin's, or that of the whole if the origin has sent a part. */
static void take_response(struct request *request, const struct fetch_head *head,
                          struct fill_extent extent, bool is_storable)
{
    const struct http_response *response = &head->response;
    struct object *joined = is_storable ? join_version(request, head) : NULL;
    if (request->object && request->object != joined)
        drop_outdated(request, response);
    request_finish_write(request, response);

    request->own_head = (struct http_response){.status = response->status,
                                               .minor_version = response->minor_version};
    http_copy_end_to_end(&request->own_head.fields, &response->fields);
    request_set_object(request, joined ? joined : make_object(request, head, is_storable));
    struct upstream *upstream = request->upstream;
    request->upstream = NULL;
    flights_leave(request);
    request_respond(request, request->is_validating ? OUTCOME_MODIFIED : OUTCOME_MISS);
    if (has_refused_several(request, head)) {
        gaps_note_refusal(request->object, request->reader.later_count + 1);
        upstream_free(upstream);
        return;
    }
    /* The origin would not fill the gap by itself, so this download has to run to its end. */
    extent.ignores_ranges |= request->restarts > 1;
    fill_adopt(request->object, upstream, extent, request->reader.object ? &request->reader : NULL);
}

/* What we changed in the request has brought an answer that the client cannot use. */
static void forward_unchanged(struct request *request)
{
    if (request->object)
        catalog_retire(request->object);
    request_set_object(request, NULL);
    request_stop_forwarding(request);
    request->fills_gap = false;
    request->must_keep_if_range = request->has_bare_range && request->origin_status != 304;
    request_forward(request, request->forward_reason);
}

/* Lets go of the stored copy, unharmed, if a rule says that the answer is not the file. */
static bool set_aside_impostor(struct request *request, const struct fetch_head *head)
{
    const struct http_response *stored = request->object ? &request->object->record.response : NULL;
    if (!ruling_disowns(&request->demand.ruling, stored, &head->response, head->length))
        return false;
    request_set_object(request, NULL);
    return true;
}

/* Parts are stored only if a strong validator can show which others belong with them. */
static bool take_part(struct request *request, const struct fetch_head *head)
{
    struct part_of_whole part;
    if (!ranges_locate(head, &part))
        return false;
    bool has_validator = http_strong_validator(&part.whole.response.fields);
    bool is_storable = !set_aside_impostor(request, &part.whole) &&
                       may_list(request, &part.whole) &&
                       (part.end - part.start == part.whole.length || has_validator);
    bool can_answer = has_validator || ranges_are_within(request, &part);
    struct http_ranges asked;
    bool has_asked = ranges_asked(request, part.whole.length, &asked) && http_ranges_ascend(&asked);
    if (can_answer)
        take_response(request, &part.whole,
                      (struct fill_extent){part.start, part.end, false, has_asked ? &asked : NULL},
                      is_storable);
    http_fields_free(&part.whole.response.fields);
    return can_answer;
}

/* Returns whether each part will come to request_receive() as a 206 of its own. */
static bool unwrap_parts(struct request *request, const struct fetch_head *head)
{
    struct fetch_head whole = *head;
    whole.response.status = 200;
    struct http_ranges asked;
    if (!http_is_byteranges(&head->response.fields) || !may_list(request, &whole) ||
        !http_strong_validator(&head->response.fields) ||
        !ranges_asked(request, INT64_MAX, &asked) || !http_ranges_ascend(&asked))
        return false;
    upstream_unwrap(request->upstream, head);
    request->is_unwrapping = true;
    return true;
}

void request_receive(struct request *request, const struct fetch_head *head)
{
    int status = head->response.status;
    bool is_impostor = set_aside_impostor(request, head);
    if (request->object && confirms_stored(request, head)) {
        refresh(request, head);
        return;
    }
    const struct http_fields *asked = &request->demand.message->fields;
    bool was_unwrapping = request->is_unwrapping;
    request->is_unwrapping = false;
    if (status == 206 && request->has_bare_range &&
        (unwrap_parts(request, head) || take_part(request, head)))
        return;
    bool has_lost_condition = request->has_bare_range && (status == 206 || status == 416) &&
                              !http_if_range_holds(asked, &head->response.fields);
    if ((status == 304 && request->is_validating) || has_lost_condition || was_unwrapping) {
        forward_unchanged(request);
        return;
    }
    bool has_body = http_response_has_body(request->demand.message->method, status);
    struct fill_extent extent = {0, has_body ? head->length : 0, request->has_bare_range, NULL};
    take_response(request, head, extent, !is_impostor && may_list(request, head));
}
