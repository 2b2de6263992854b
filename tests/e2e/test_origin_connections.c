/* Connections to origins that die in silence, or that carry bytes which nobody asked for. */
#include "tests/harness/blackhole.h"
#include "tests/harness/harness.h"
#include "tests/harness/namespace.h"

#define STRAY "HTTP/1.1 200 OK\r\n" FRESH "Content-Length: 5\r\n\r\nstray"
#define EMPTY "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"

/* Sends `before`. Once the gate is passed, it sends `after`, or without one goes dead. */
struct act {
    const char *before, *after;
    struct gate *gate;
    struct wire *_Atomic wire;
    atomic_int done;
};

static bool perform(struct wire *wire, const struct message *request, void *context)
{
    (void)request;
    struct act *act = context;
    wire_send_text(wire, act->before);
    gate_pass(act->gate, wire);
    if (act->after)
        wire_send_text(wire, act->after);
    else
        blackhole(wire->socket);
    act->wire = wire;
    act->done++;
    return true;
}

static struct act *serve_act(const char *path, const char *before, const char *after)
{
    if (!after)
        blackhole_require();
    struct act *act = scene_allocate(sizeof *act);
    *act = (struct act){.before = before, .after = after, .gate = gate_new()};
    serve(path, .handler = perform, .context = act);
    return act;
}

static void finish_act(struct act *act, int connections)
{
    gate_await(act->gate, connections);
    gate_open(act->gate);
    WAIT_UNTIL(act->done == connections);
}

static void a_sound_connection_is_reused(void)
{
    stage_start("");
    serve("/a", .body = "a");
    for (int i = 0; i < 20; i++)
        assert_body(fetch("/a", ""), "a");
    assert_int_equal(origin_connections(stage.origin), 1);
    assert_fetches("/a", 20);
}

static void bytes_on_an_idle_connection_are_no_response(void)
{
    stage_start("");
    struct act *act = serve_act("/a", EMPTY, STRAY);
    serve("/b", .body = "b", .fields = FRESH);
    fetch("/a", "");
    finish_act(act, 1);
    assert_body(fetch("/b", ""), "b");
    assert_fetches("/b", 1);
}

static void bytes_behind_a_response_are_no_response(void)
{
    stage_start("");
    const char *const responses[] = {
        EMPTY,
        "HTTP/1.1 204 No Content\r\n\r\n",
        "HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\na",
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n",
        text("HTTP/1.1 200 OK\r\nContent-Length: 50000\r\n\r\n%s", text_repeat("a", 50000)),
    };
    serve("/b", .body = "b");
    for (size_t i = 0; i < COUNT_OF(responses); i++) {
        gate_open(serve_act("/a", text("%s" STRAY, responses[i]), "")->gate);
        assert_lacks(fetch("/a", "")->body, "stray");
        assert_body(fetch("/b", ""), "b");
    }
}

/* To the proxy, this is a stray that crossed its request on a long path. */
static void a_response_that_does_not_acknowledge_the_request_is_none(void)
{
    stage_start("");
    struct act *act = serve_act("/a", EMPTY, NULL);
    serve("/b", .body = "b");
    fetch("/a", "");
    finish_act(act, 1);
    struct client *client = begin_fetch("/b", "");
    let_time_pass(300);
    wire_send_text(act->wire, STRAY);
    assert_body(client_read(client), "b");
}

/* Were each to cost its own wait, the client would run out of patience. */
static void dead_idle_connections_cost_one_wait(void)
{
    enum {
        COUNT = 16
    };
    stage_start("");
    struct gate *gate = gate_new();
    struct act *act = serve_act("/a", EMPTY, NULL);
    serve("/a", .handler = perform, .context = act, .gate = gate);
    struct client *clients[COUNT];
    for (int i = 0; i < COUNT; i++)
        clients[i] = begin_fetch(text("/a?%d", i), "");
    gate_await(gate, COUNT);
    gate_open(gate);
    for (int i = 0; i < COUNT; i++)
        assert_status(client_read(clients[i]), 200);
    finish_act(act, COUNT);
    serve("/b", .body = "b");
    assert_body(fetch("/b", ""), "b");
}

static void a_dead_path_is_told_from_a_silent_origin(void)
{
    stage_start("");
    struct gate *news = gate_new();
    serve("/poll", .body = "news", .gate = news);
    fetch("/warm", "");
    struct client *poller = begin_fetch("/poll", "");
    gate_await(news, 1);

    struct act *head = serve_act("/head", "", NULL);
    struct act *post = serve_act("/post", "", NULL);
    struct act *body = serve_act("/body", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf", NULL);
    struct client *getter = begin_fetch("/head", "");
    struct client *reader = begin_fetch("/body", "");
    struct client *poster = client_open(stage.proxy);
    client_ask(poster, "POST", url_of("/post"), "Content-Length: 2\r\n");
    client_send(poster, "up");
    finish_act(head, 1);
    finish_act(post, 1);
    finish_act(body, 1);
    serve("/head", .body = "again");

    let_time_pass(5000); /* so that the rest is well within the clients' patience */
    assert_body(client_read(getter), "again");
    assert_status(client_read(poster), 504);
    assert_false(client_read(reader)->complete);
    gate_open(news);
    assert_body(client_read(poller), "news");
    assert_fetches("/poll", 1);
    assert_fetches("/post", 1);
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(a_sound_connection_is_reused),
        SCENARIO(bytes_on_an_idle_connection_are_no_response),
        SCENARIO(bytes_behind_a_response_are_no_response),
        SCENARIO(a_response_that_does_not_acknowledge_the_request_is_none),
        SCENARIO(dead_idle_connections_cost_one_wait),
        SCENARIO(a_dead_path_is_told_from_a_silent_origin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
