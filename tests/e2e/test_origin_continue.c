/* An upload that expects a 100 leaves only when the origin agrees or stays silent. */
#include "tests/harness/harness.h"

struct doorman {
    const char *answer; /* to the head; NULL to wait for the body */
    atomic_bool was_asked;
    atomic_size_t body_bytes;
};

static void mind_door(struct wire *wire, void *context)
{
    struct doorman *doorman = context;
    struct message *request = wire_read_head(wire);
    doorman->was_asked = field(request, "Expect") != NULL;
    if (doorman->answer)
        wire_send_text(wire, doorman->answer);
    wire_read_body(wire, request, 4);
    doorman->body_bytes = (size_t)request->length;
    if (!doorman->answer)
        wire_send_text(wire, "HTTP/1.1 201 Created\r\nContent-Length: 0\r\n\r\n");
}

/* The client does not wait, so it is the proxy that holds the body back. */
static struct doorman *upload(const char *answer, int status)
{
    struct doorman *doorman = scene_allocate(sizeof *doorman);
    doorman->answer = answer;
    struct server *server = server_start("127.0.0.1", mind_door, doorman);
    const struct message *reply = request(stage.proxy, "PUT", text("http://%s/", server->authority),
                                          "Expect: 100-continue\r\n", "data");
    assert_status(reply, status);
    assert_true(reply->complete);
    WAIT_UNTIL(server->finished == 1);
    assert_int_equal(server->connections, 1);
    assert_true(doorman->was_asked);
    return doorman;
}

static void a_refused_upload_sends_no_byte(void)
{
    static const int refusals[] = {307, 401, 413, 417};
    stage_start("");
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        const char *answer = text("HTTP/1.1 %d No\r\nContent-Length: 2\r\n\r\nno", refusals[i]);
        assert_int_equal(upload(answer, refusals[i])->body_bytes, 0);
    }
}

static void an_origin_that_ignores_the_expectation_gets_the_body(void)
{
    stage_start("");
    assert_int_equal(upload(NULL, 201)->body_bytes, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_refused_upload_sends_no_byte),
        SCENARIO(an_origin_that_ignores_the_expectation_gets_the_body),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
