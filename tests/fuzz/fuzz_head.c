/* Heads of requests, CONNECT included, and of responses. What we pass on reads back the same. */
#include "tests/fuzz/fuzz.h"

#include "lib/http/forwarding.h"
#include "lib/http/framing.h"
#include "lib/http/head.h"
#include "lib/http/url.h"
#include "lib/net/duplex/websocket_handshake.h"

static void require_same_fields(const struct http_fields *a, const struct http_fields *b)
{
    REQUIRE(a->count == b->count);
    for (size_t i = 0; i < a->count; i++) {
        REQUIRE(http_is_token(a->items[i].name) && fuzz_is_one_line(a->items[i].value));
        REQUIRE(strcmp(a->items[i].name, b->items[i].name) == 0);
        REQUIRE(strcmp(a->items[i].value, b->items[i].value) == 0);
    }
}

static void pass_request_on(const struct http_request *request)
{
    struct http_request_check check = http_check_request(request);
    if (check.status) {
        REQUIRE(check.cause);
        return;
    }
    REQUIRE(!(check.chunked && check.has_length) && check.length <= INT64_MAX);
    struct buffer wire = {0};
    struct http_request again = {0};
    http_write_request_head(&wire, request);
    REQUIRE(http_head_length(wire.data, wire.length) == wire.length);
    REQUIRE(http_parse_request_head(wire.data, wire.length, &again));
    REQUIRE(!strcmp(request->method, again.method) && !strcmp(request->target, again.target));
    require_same_fields(&request->fields, &again.fields);

    http_fields_clear(&again.fields);
    http_copy_end_to_end(&again.fields, &request->fields);
    http_max_forwards_decrement(request, &again.fields);
    REQUIRE(!http_fields_get(&again.fields, "Transfer-Encoding"));
    http_has_passed_through(&request->fields, "wlancache");
    websocket_handshake_answer(&wire, request);
    struct http_url url;
    if (!http_url_parse_authority(request->target, &url))
        REQUIRE(*url.host && url.port);
    http_fields_free(&again.fields);
    buffer_free(&wire);
}

static void pass_response_on(const struct http_response *response)
{
    struct buffer wire = {0};
    struct http_response again = {0};
    http_write_response_head(&wire, response);
    REQUIRE(http_head_length(wire.data, wire.length) == wire.length);
    REQUIRE(http_parse_response_head(wire.data, wire.length, &again));
    REQUIRE(again.status == response->status);
    require_same_fields(&response->fields, &again.fields);
    uint64_t length = 0;
    if (http_content_length(&response->fields, &length) == HTTP_LENGTH_VALID)
        REQUIRE(length <= INT64_MAX && !http_fields_get(&response->fields, "Transfer-Encoding"));
    http_fields_free(&again.fields);
    buffer_free(&wire);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = (const char *)data;
    size_t length = http_head_length(text, size);
    REQUIRE(length <= size);
    if (!length)
        return 0;
    struct http_request request = {0};
    struct http_response response = {0};
    if (http_parse_request_head(text, length, &request))
        pass_request_on(&request);
    if (http_parse_response_head(text, length, &response))
        pass_response_on(&response);
    websocket_handshake_is_accepted(text, length, "AAAAAAAAAAAAAAAAAAAAAA==");
    http_fields_free(&request.fields);
    http_fields_free(&response.fields);
    return 0;
}
