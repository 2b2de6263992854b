#include "proxy/pages/pages.h"

#include "lib/net/hash.h"
#include "proxy/pages/files.h"
#include "proxy/pages/json.h"
#include "proxy/state.h"

#include <string.h>
#include <strings.h>

#define JSON_TYPE "application/json"
#define AUTO_CONFIG_TYPE "application/x-ns-proxy-autoconfig"
#define SECURITY_POLICY                                                         \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

static const struct route {
    const char *method, *path, *content_type;
    int (*answer)(struct page_call *call);
    bool needs_token;
} routes[] = {
    {"GET", "/proxy.pac", AUTO_CONFIG_TYPE, page_auto_config, false},
    {"GET", "/wpad.dat", AUTO_CONFIG_TYPE, page_auto_config, false},
    {"GET", "/api/stats", JSON_TYPE, page_stats, false},
    {"GET", "/metrics", "text/plain; version=0.0.4; charset=utf-8", page_metrics, false},
    {"GET", "/api/history", JSON_TYPE, page_history, false},
    {"GET", "/api/device", JSON_TYPE, page_device, false},
    {"GET", "/api/top", JSON_TYPE, page_top, true},
    {"GET", "/api/peers", JSON_TYPE, page_peers, true},
    {"POST", "/api/purge", JSON_TYPE, page_purge, true},
    {"POST", "/api/prefetch", JSON_TYPE, page_prefetch, true},
};

static const struct route purge_method = {"PURGE", "", JSON_TYPE, page_purge, true};
static const struct route any_file = {"GET", "", HTML_TYPE, page_file, false};

void pages_write_error(struct buffer *page, int status, const char *cause, const char *host)
{
    const char *reason = http_reason_phrase(status);
    buffer_printf(page,
                  "<!doctype html>\n<meta name=viewport content=\"width=device-width\">\n"
                  "<meta name=color-scheme content=\"light dark\">\n<title>%d %s</title>\n"
                  "<body style=\"font-family:system-ui,sans-serif;margin:2em\">\n<h1>%d %s</h1>\n",
                  status, reason, status, reason);
    if (host) {
        buffer_add_text(page, "<p><b>");
        buffer_add_html(page, host);
        buffer_add_text(page, "</b></p>\n");
    }
    buffer_add_text(page, "<p>");
    buffer_add_html(page, cause);
    buffer_add_text(page, "</p>\n<p><small>wlancache</small></p>\n");
}

static const struct route *find_route(struct page_call *call)
{
    if (call->purge_url)
        return &purge_method;
    struct http_span path = {call->target, strcspn(call->target, "?")};
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (http_span_equal(path, http_span_of(routes[i].path)))
            return &routes[i];
    call->file = web_file_at(path);
    return call->file ? &any_file : NULL;
}

/* Another site's page cannot set this field, so the token also stops forged requests. */
static bool has_token(const struct http_fields *fields)
{
    static const char scheme[] = "Bearer ";
    const char *given = http_fields_get(fields, "Authorization");
    if (!given || strncasecmp(given, scheme, strlen(scheme)) != 0)
        return false;
    given += strlen(scheme);
    given += strspn(given, " ");
    /* Comparing keyed hashes takes the same time wherever the first wrong character is. */
    return hash_for_table(given, strlen(given)) ==
           hash_for_table(settings.admin_token, strlen(settings.admin_token));
}

bool pages_take_body(const struct http_request *request)
{
    return settings.admin_token && has_token(&request->fields);
}

static int refuse(struct page_call *call, int status, const char *cause)
{
    call->cause = cause;
    return status;
}

static int answer(struct page_call *call, const struct route *route)
{
    const struct http_request *request = &call->exchange->request;
    if (!route)
        return refuse(call, 404, "The proxy has no such page.");
    bool is_read = strcmp(route->method, "GET") == 0;
    if (strcmp(request->method, route->method) != 0 &&
        !(is_read && strcmp(request->method, "HEAD") == 0)) {
        http_fields_borrow(&call->fields, "Allow", is_read ? "GET, HEAD" : route->method);
        return refuse(call, 405, "This page does not take that method.");
    }
    if (route->needs_token && !settings.admin_token)
        return refuse(call, 403, "Admin actions are off until the option admin_token is set.");
    if (route->needs_token && !has_token(&request->fields)) {
        counters.refused++;
        http_fields_borrow(&call->fields, "WWW-Authenticate", "Bearer realm=wlancache");
        return refuse(call, 401, "This needs the admin token, as Authorization: Bearer TOKEN.");
    }
    if (call->body->length > PAGE_BODY_MAX)
        return refuse(call, 413, "The request's body is larger than 256 KiB.");
    return route->answer(call);
}

bool pages_serve(struct page_call *call)
{
    const struct route *route = find_route(call);
    int status = answer(call, route);
    if (status == PAGE_LATER)
        return false;

    bool is_json = route && strcmp(route->content_type, JSON_TYPE) == 0;
    if (call->cause && is_json)
        page_write_json(call, json_pack("{ss}", "error", call->cause));
    else if (call->cause)
        pages_write_error(&call->page, status, call->cause, NULL);
    const char *type = route && (is_json || !call->cause) ? route->content_type : HTML_TYPE;
    if (call->file && !call->cause) {
        type = call->file->content_type;
        http_fields_borrow(&call->fields, "Content-Security-Policy", SECURITY_POLICY);
    }
    http_fields_borrow(&call->fields, "Content-Type", type);
    http_fields_borrow(&call->fields, "X-Frame-Options", "DENY");
    http_fields_borrow(&call->fields, "Cache-Control", "no-store");
    http_fields_borrow(&call->fields, "X-Content-Type-Options", "nosniff");
    exchange_respond(
        call->exchange, status, &call->fields,
        &(struct body){.kind = BODY_COPY, .data = call->page.data, .length = call->page.length});
    http_fields_free(&call->fields);
    buffer_free(&call->page);
    return true;
}
