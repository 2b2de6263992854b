#include "tests/fuzz/daemon.h"

#include "engine/object/startup.h"
#include "engine/object/storage.h"
#include "engine/state/state.h"
#include "lib/base/log.h"
#include "lib/net/loop.h"
#include "lib/net/work.h"
#include "tests/fuzz/fuzz.h"

#include <sodium.h>
#include <unistd.h>

void daemon_open(const struct daemon *chosen)
{
    if (program)
        return;
    service_adopt(chosen);
    const char *scratch = getenv("TMPDIR");
    char *folder = xformat("%s/wlancache-fuzz-XXXXXX", scratch ? scratch : "/tmp");
    char *arguments[] = {"fuzz", "--cache-size", "1M", "--cache-dir", mkdtemp(folder), NULL};
    struct buffer message = {0};
    REQUIRE(sodium_init() >= 0 && arguments[4]);
    REQUIRE(settings_load(&settings, program->id, 5, arguments, &message) == SETTINGS_RUN);
    settings.min_battery = 0;
    log_set_level(LOG_LEVEL_ERROR);
    loop_init();
    REQUIRE(storage_open() && storage.store);
    program->start();
    program->use_store();
    buffer_free(&message);
    free(folder);
}

void daemon_settle(void)
{
    uv_run(uv_default_loop(), UV_RUN_NOWAIT);
    work_finish();
    /* On the access point, a write may be waiting for the fuzzer's own answer. */
    while (program->id == PROGRAM_PEER && counters.pending_writes)
        uv_run(uv_default_loop(), UV_RUN_ONCE);
    loop_run_tasks();
}

int far_end_open(struct far_end *end, bool is_peer)
{
    static uint64_t serial;
    int pair[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) == 0);
    *end = (struct far_end){.fd = pair[0], .is_peer = is_peer, .serial = ++serial};
    return pair[1];
}

void far_end_receive(struct far_end *end)
{
    daemon_settle();
    char piece[4096];
    for (ssize_t got; (got = read(end->fd, piece, sizeof piece)) > 0;)
        buffer_add(&end->input, piece, (size_t)got);
}

static void remember(struct far_end *end, struct decoder in)
{
    uint64_t type = decode_number(&in, 1);
    REQUIRE((type >= MESSAGE_WELCOME) == end->is_peer);
    if (type == MESSAGE_HELLO) {
        REQUIRE(decode_number(&in, 2) == PROTOCOL_VERSION);
        decode_bytes(&in, end->challenge, sizeof end->challenge);
    }
    if (type == MESSAGE_PUT || type == MESSAGE_KEEP)
        end->name = decode_name(&in);
    if (type == MESSAGE_PUT) {
        uint64_t length = decode_number(&in, 4);
        REQUIRE(decode_number(&in, 4) + in.left <= length);
        buffer_clear(&end->sealed);
        buffer_add(&end->sealed, in.at, in.left);
    }
    REQUIRE(!in.failed);
}

void far_end_digest(struct far_end *end)
{
    while (end->input.length) {
        struct websocket_frame frame;
        enum websocket_parse result = websocket_frame_parse(
            (uint8_t *)end->input.data, end->input.length, !end->is_peer, &frame);
        REQUIRE(result != WEBSOCKET_INVALID);
        if (result == WEBSOCKET_INCOMPLETE)
            return;
        if (frame.opcode == WEBSOCKET_BINARY)
            remember(end, decoder_of(frame.payload, frame.length));
        buffer_consume(&end->input, frame.size);
    }
}

static void send_bytes(struct far_end *end, struct buffer bytes)
{
    /* This fails once the daemon has hung up, as it may. */
    (void)send(end->fd, bytes.data, bytes.length, MSG_NOSIGNAL);
    buffer_free(&bytes);
    far_end_receive(end);
    far_end_digest(end);
}

void far_end_send(struct far_end *end, struct buffer message)
{
    struct buffer wire = {0};
    websocket_frame_write(&wire, WEBSOCKET_BINARY, end->is_peer ? (const uint8_t *)"mask" : NULL,
                          buffer_text(&message), MIN_OF(message.length, WEBSOCKET_MAX_MESSAGE),
                          NULL, 0);
    buffer_free(&message);
    send_bytes(end, wire);
}

void far_end_send_line(struct far_end *end, struct http_span line)
{
    bool is_unframed = line.length && line.text[0] == '~';
    struct buffer bytes = {0};
    for (size_t i = is_unframed; i < line.length; i++) {
        const char *at = line.text + i;
        if (*at == '%' && i + 2 < line.length) {
            encode_number(&bytes, strtoul((char[]){at[1], at[2], '\0'}, NULL, 16) & 0xff, 1);
            i += 2;
        } else if (*at == '$') {
            buffer_add(&bytes, end->name.bytes, NAME_SIZE);
        } else if (*at == '=') {
            buffer_add(&bytes, buffer_text(&end->sealed), end->sealed.length);
        } else if (*at == '#') {
            encode_number(&bytes, end->serial, 8);
            encode_number(&bytes, end->serial, 8);
        } else {
            buffer_add(&bytes, at, 1);
        }
    }
    (is_unframed ? send_bytes : far_end_send)(end, bytes);
}

void far_end_close(struct far_end *end)
{
    close(end->fd);
    buffer_free(&end->input);
    buffer_free(&end->sealed);
}
