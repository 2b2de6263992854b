#include "lib/http/head.h"
#include "lib/net/duplex/websocket.h"
#include "lib/net/loop.h"
#include "tests/base/support.h"

#include <string.h>
#include <unistd.h>

#define DEADLINE_S 60
#define UNTIL(condition) \
    while (!(condition)) \
    uv_run(uv_default_loop(), UV_RUN_NOWAIT)
#define PUT(end, bytes) \
    assert_int_equal(write((end).fd, bytes, sizeof(bytes) - 1), sizeof(bytes) - 1)
#define NO_MASK "\0\0\0\0"
#define UPGRADE "Host: ap\r\nUpgrade: WebSocket\r\nConnection: keep-alive, Upgrade\r\n"
#define KEY "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
#define VERSION "Sec-WebSocket-Version: 13\r\n"
#define GET "GET /peer HTTP/1.1\r\n"

static struct end {
    int fd;
    struct websocket *link;
    struct buffer received;
    int opened, messages, drained, closed;
    bool frees_on_message;
} client, server;

static void on_opened(void *context)
{
    ((struct end *)context)->opened++;
}

static void hang_up(struct end *end)
{
    websocket_free(end->link);
    end->link = NULL;
}

static void on_message(void *context, const uint8_t *data, size_t length)
{
    struct end *end = context;
    if (end->frees_on_message)
        hang_up(end);
    end->messages++;
    buffer_add(&end->received, data, length);
}

static void on_drained(void *context)
{
    ((struct end *)context)->drained++;
}

static void on_closed(void *context)
{
    ((struct end *)context)->closed++;
    hang_up(context);
}

static const struct websocket_handlers handlers = {on_opened, on_message, on_drained, on_closed};
static const uint8_t zeros[WEBSOCKET_MAX_MESSAGE];

static int make_pair(void **state)
{
    (void)state;
    int fds[2];
    int result = socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds);
    client = (struct end){.fd = fds[0]};
    server = (struct end){.fd = fds[1]};
    return result;
}

static int close_pair(void **state)
{
    (void)state;
    hang_up(&client);
    hang_up(&server);
    buffer_free(&client.received);
    buffer_free(&server.received);
    return close(client.fd) | close(server.fd);
}

/* For an end that the test plays itself. The text lasts until the next call. */
static const char *read_raw(const struct end *end)
{
    static char text[1024];
    ssize_t got = 0;
    UNTIL((got = read(end->fd, text, sizeof text - 1)) > 0);
    text[got] = '\0';
    return text;
}

static bool accept_head(const char *head)
{
    struct http_request request = {0};
    assert_true(http_parse_request_head(head, strlen(head), &request));
    server.link = websocket_accept(server.fd, &request, &handlers, &server);
    http_fields_free(&request.fields);
    return server.link;
}

static void open_both(void)
{
    client.link = websocket_connect(client.fd, "ap", "/peer", &handlers, &client);
    assert_true(accept_head(read_raw(&server)));
    UNTIL(client.opened);
}

static void open_server(void)
{
    assert_true(accept_head(GET UPGRADE KEY VERSION "\r\n"));
    assert_non_null(strstr(read_raw(&client), ": s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n"));
}

static void expect_delivery(struct end *from, struct end *to)
{
    struct buffer sent = {0};
    int drained = from->drained;
    for (uint8_t i = 0; i < 12; i++) {
        size_t length = sizeof zeros - 1 - i;
        websocket_send(from->link, &i, 1, zeros, length);
        buffer_add(&sent, &i, 1);
        buffer_add(&sent, zeros, length);
    }
    assert_true(websocket_backlog(from->link) > sent.length);
    UNTIL(to->messages == 12);
    assert_int_equal(to->received.length, sent.length);
    assert_memory_equal(to->received.data, sent.data, sent.length);
    assert_int_equal(websocket_backlog(from->link), 0);
    assert_int_equal(from->drained, drained + 1);
    buffer_free(&sent);
}

TEST(large_messages_cross_both_ways)
{
    open_both();
    expect_delivery(&client, &server);
    expect_delivery(&server, &client);
}

TEST(last_words_arrive_even_when_a_write_fails_first)
{
    open_both();
    websocket_send(server.link, "bye", 3, NULL, 0);
    hang_up(&server);
    assert_int_equal(shutdown(server.fd, SHUT_RDWR), 0);
    websocket_send(client.link, "beat", 4, NULL, 0);
    UNTIL(client.closed);
    assert_string_equal(buffer_text(&client.received), "bye");
    assert_int_equal(server.closed, 0);
}

TEST(a_handler_may_free_the_link)
{
    open_both();
    server.frees_on_message = true;
    websocket_send(client.link, "one", 3, NULL, 0);
    websocket_send(client.link, "two", 3, NULL, 0);
    UNTIL(client.closed);
    assert_string_equal(buffer_text(&server.received), "one");
}

TEST(fragments_join_around_pings)
{
    open_server();
    PUT(client,
        "\x02\x80" NO_MASK "\x00\x81" NO_MASK "x\x89\x81" NO_MASK "p\x89\x81" NO_MASK "q\x80");
    assert_string_equal(read_raw(&client), "\x8a\x01q");
    PUT(client, "\x81" NO_MASK "y");
    UNTIL(server.messages);
    assert_string_equal(server.received.data, "xy");
}

TEST(unread_pongs_do_not_pile_up)
{
    open_server();
    for (int i = 0; i < 8; i++)
        websocket_send(server.link, zeros, sizeof zeros, NULL, 0);
    loop_run_tasks();
    size_t before = websocket_backlog(server.link);
    for (int i = 1; i <= 100; i++) {
        PUT(client, "\x89\x80" NO_MASK "\x82\x80" NO_MASK);
        UNTIL(server.messages == i);
    }
    assert_in_range(websocket_backlog(server.link), 1, before + 2);
}

TEST(too_many_fragments_close)
{
    open_server();
    PUT(client, "\x02\xfe\xff\xff" NO_MASK);
    assert_int_equal(write(client.fd, zeros, UINT16_MAX), UINT16_MAX);
    PUT(client, "\x80\x82" NO_MASK "xy");
    assert_string_equal(read_raw(&client), "\x88\x02\x03\xea");
    assert_int_equal(server.messages, 0);
}

TEST(a_continuation_of_nothing_closes)
{
    open_server();
    PUT(client, "\x80\x80" NO_MASK);
    UNTIL(server.closed);
    assert_int_equal(server.messages, 0);
}

TEST(too_long_a_backlog_closes_from_the_loop)
{
    open_server();
    for (int i = 0; i < 40; i++)
        websocket_send(server.link, zeros, sizeof zeros, NULL, 0);
    assert_true(websocket_backlog(server.link) < WEBSOCKET_MAX_BACKLOG + sizeof zeros);
    assert_int_equal(server.closed, 0);
    loop_run_tasks();
    assert_int_equal(server.closed, 1);
}

TEST(bad_requests_are_refused)
{
    assert_false(accept_head(GET UPGRADE KEY "\r\n"));
    assert_false(accept_head(GET UPGRADE KEY KEY VERSION "\r\n"));
    assert_false(accept_head(GET UPGRADE VERSION "Sec-WebSocket-Key: c2hvcnQ=\r\n\r\n"));
    assert_false(accept_head(GET "Host: ap\r\n" KEY VERSION "\r\n"));
    assert_false(accept_head("POST /peer HTTP/1.1\r\n" UPGRADE KEY VERSION "\r\n"));
    assert_false(accept_head("GET /peer HTTP/1.0\r\n" UPGRADE KEY VERSION "\r\n"));
}

TEST(the_answer_to_another_key_does_not_open)
{
    client.link = websocket_connect(client.fd, "ap", "/peer", &handlers, &client);
    assert_true(accept_head(GET UPGRADE KEY VERSION "\r\n"));
    UNTIL(client.closed);
    assert_int_equal(client.opened, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(large_messages_cross_both_ways, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(last_words_arrive_even_when_a_write_fails_first, make_pair,
                                        close_pair),
        cmocka_unit_test_setup_teardown(a_handler_may_free_the_link, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(fragments_join_around_pings, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(unread_pongs_do_not_pile_up, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(too_many_fragments_close, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(a_continuation_of_nothing_closes, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(too_long_a_backlog_closes_from_the_loop, make_pair,
                                        close_pair),
        cmocka_unit_test_setup_teardown(bad_requests_are_refused, make_pair, close_pair),
        cmocka_unit_test_setup_teardown(the_answer_to_another_key_does_not_open, make_pair,
                                        close_pair),
    };
    alarm(DEADLINE_S);
    loop_init();
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    loop_close();
    return failed;
}
