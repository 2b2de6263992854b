#include "lib/net/duplex/websocket_handshake.h"

#include "lib/http/head.h"
#include "lib/net/duplex/sha1.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define BASE64 sodium_base64_VARIANT_ORIGINAL
#define NONCE_SIZE 16
#define PROOF_SIZE sodium_base64_ENCODED_LEN(SHA1_SIZE, BASE64)
#define UPGRADE_FIELDS "Upgrade: websocket\r\nConnection: Upgrade\r\n"

static const char *proof_of(const char *key, char proof[PROOF_SIZE])
{
    uint8_t digest[SHA1_SIZE];
    char *text = xformat("%s258EAFA5-E914-47DA-95CA-C5AB0DC85B11", key);
    sha1(text, strlen(text), digest);
    free(text);
    return sodium_bin2base64(proof, PROOF_SIZE, digest, sizeof digest, BASE64);
}

/* "" for a field that is missing or repeated. */
static const char *only_value(const struct http_fields *fields, const char *name)
{
    return http_fields_count(fields, name) == 1 ? http_fields_get(fields, name) : "";
}

static bool upgrades(const struct http_fields *fields)
{
    return http_fields_has_token(fields, "Upgrade", "websocket") &&
           http_fields_has_token(fields, "Connection", "upgrade");
}

static bool is_key(const char *key)
{
    uint8_t nonce[NONCE_SIZE];
    size_t length = 0;
    return !sodium_base642bin(nonce, sizeof nonce, key, strlen(key), NULL, &length, NULL, BASE64) &&
           length == sizeof nonce;
}

void websocket_handshake_ask(struct buffer *out, const char *host, const char *path,
                             char key[WEBSOCKET_KEY_SIZE])
{
    uint8_t nonce[NONCE_SIZE];
    randombytes_buf(nonce, sizeof nonce);
    sodium_bin2base64(key, WEBSOCKET_KEY_SIZE, nonce, sizeof nonce, BASE64);
    buffer_printf(out,
                  "GET %s HTTP/1.1\r\nHost: %s\r\n" UPGRADE_FIELDS
                  "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: %s\r\n\r\n",
                  path, host, key);
}

bool websocket_handshake_answer(struct buffer *out, const struct http_request *request)
{
    const struct http_fields *fields = &request->fields;
    const char *key = only_value(fields, "Sec-WebSocket-Key");
    if (strcmp(request->method, "GET") != 0 || request->minor_version < 1 || !upgrades(fields) ||
        !*only_value(fields, "Host") || !is_key(key) ||
        strcmp(only_value(fields, "Sec-WebSocket-Version"), "13") != 0)
        return false;
    char proof[PROOF_SIZE];
    buffer_printf(out,
                  "HTTP/1.1 101 Switching Protocols\r\n" UPGRADE_FIELDS
                  "Sec-WebSocket-Accept: %s\r\n\r\n",
                  proof_of(key, proof));
    return true;
}

bool websocket_handshake_is_accepted(const char *head, size_t length, const char *key)
{
    struct http_response response = {0};
    const struct http_fields *fields = &response.fields;
    char proof[PROOF_SIZE];
    bool accepted = http_parse_response_head(head, length, &response) && response.status == 101 &&
                    upgrades(fields) &&
                    !strcmp(only_value(fields, "Sec-WebSocket-Accept"), proof_of(key, proof)) &&
                    !http_fields_get(fields, "Sec-WebSocket-Extensions") &&
                    !http_fields_get(fields, "Sec-WebSocket-Protocol");
    http_fields_free(&response.fields);
    return accepted;
}
