/* Upgrades to any protocol, and origins that decline them. */
#include "tests/harness/harness.h"

#define OFFER "Connection: Upgrade\r\nUpgrade: websocket\r\n"
#define SWITCH "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n"
#define HINTS "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n"

static bool say_then_echo(struct wire *wire, const struct message *request, void *words)
{
    (void)request;
    wire_send_text(wire, words);
    echo_converse(wire, NULL);
    return false;
}

static void serve_words(const char *words)
{
    serve("/up", .handler = say_then_echo, .context = (void *)words);
}

static void any_protocol_and_method_is_carried(void)
{
    stage_start("");
    serve_words(SWITCH "hello ");
    struct client *client = client_open(stage.proxy);
    client_send(client,
                "POST %s HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n"
                "Upgrade: SPDY/3.1\r\nContent-Length: 0\r\n\r\neager",
                url_of("/up"));
    assert_status(client_read_head(client), 101);
    assert_field(client->reply, "Upgrade", "tcp");
    assert_string_equal(client_read_raw(client, 11), "hello eager");
    assert_string_equal(received("/up")->method, "POST");
    assert_field(received("/up"), "Upgrade", "tcp, SPDY/3.1");
}

static void interim_responses_may_precede_the_switch(void)
{
    stage_start("");
    serve_words("HTTP/1.1 100 Continue\r\n\r\n" HINTS SWITCH "hello");
    const struct proxy *ways[] = {stage.proxy, agent_start("")};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        struct client *client = client_open(ways[i]);
        client_ask(client, "GET", url_of("/up"), OFFER);
        assert_status(client_read_head(client), 101);
        assert_contains(client->reply->interim, "Link: </a>");
        assert_string_equal(client_read_raw(client, 5), "hello");
    }
}

/* The origin keeps its connection open, and would echo whatever reached it. */
static void a_declining_answer_ends_where_its_framing_says(void)
{
    stage_start("");
    const char *const answers[] = {
        "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nnoHTTP/1.1 200 Stray\r\n\r\n",
        HINTS "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Length: 1\r\n\r\n"
              "2\r\nno\r\n0\r\n\r\nstray",
    };
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        serve_words(answers[i]);
        struct client *client = begin_fetch("/up", OFFER);
        assert_body(client_read(client), "no");
        assert_field(client->reply, "Connection", "close");
        assert_string_equal(client_read_raw(client, 100), "");
        assert_false(client->wire.reset);
    }
}

static void nothing_follows_a_declined_upgrade_to_the_origin(void)
{
    stage_start("");
    struct gate *gate = gate_new();
    serve("/up", .size = MIB, .seed = 1, .framing = FRAMING_CHUNKED, .gate = gate, .gate_after = 9);
    struct client *client = begin_fetch("/up", OFFER);
    client_ask(client, "GET", "/behind", "");
    assert_status(client_read_head(client), 200);
    gate_open(gate);
    assert_generated(client_read_rest(client), 1, MIB);
    WAIT_UNTIL(stage.origin->server->finished == 1);
    assert_fetches("/behind", 0);
}

static void a_426_names_its_protocols(void)
{
    stage_start("");
    serve("/up", .status = 426, .fields = "Connection: Upgrade\r\nUpgrade: tcp\r\n");
    assert_field(fetch("/up", OFFER), "Upgrade", "tcp");
}

static void rival_lengths_are_refused(void)
{
    stage_start("");
    serve_words("HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nno");
    assert_status(fetch("/up", OFFER), 502);
}

static void a_declined_write_invalidates(void)
{
    stage_start("");
    serve("/up?a", .fields = FRESH, .body = "page");
    assert_miss(fetch("/up?a", ""));
    assert_hit(fetch("/up?a", ""));
    assert_status(request(stage.proxy, "DELETE", url_of("/up?a"), OFFER, NULL), 200);
    assert_miss(fetch("/up?a", ""));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(any_protocol_and_method_is_carried),
        SCENARIO(interim_responses_may_precede_the_switch),
        SCENARIO(a_declining_answer_ends_where_its_framing_says),
        SCENARIO(nothing_follows_a_declined_upgrade_to_the_origin),
        SCENARIO(a_426_names_its_protocols),
        SCENARIO(rival_lengths_are_refused),
        SCENARIO(a_declined_write_invalidates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
