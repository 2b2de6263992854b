/* Where a response ends inside TLS. */
#include "tests/harness/configured.h"
#include "tests/harness/harness.h"

static void start(void)
{
    const char *pem = text("%s/origin.pem", scene_folder());
    struct process *openssl =
        process_run("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 "
                    "-subj /CN=tls.test -addext subjectAltName=DNS:tls.test -keyout - -out -");
    assert_int_equal(openssl->status, 0);
    file_write(pem, process_stdout(openssl));
    struct process *origin = process_start("python3 tests/e2e/tls_origin.py '%s'", pem);
    names_add("tls.test", "127.0.0.1");
    stage_start(configure(text("option ca_file '%s'\nconfig mirror\noption path /tls\n"
                               "option upstream https://tls.test:%s/\n",
                               pem, process_await_line(origin, "port "))));
}

static struct message *ask(const char *path)
{
    return get(stage.proxy, text("/tls%s", path), "");
}

static void a_body_that_ends_with_close_notify_is_stored(void)
{
    start();
    assert_body(ask("/notified"), "body");
    assert_hit(ask("/notified"));
}

static void a_body_that_ends_without_is_cut(void)
{
    start();
    ask("/count"); /* so that one comes on a reused connection, and one on a new */
    for (int i = 0; i < 2; i++) {
        const struct message *reply = ask("/cut");
        assert_false(reply->status == 200 && reply->complete);
    }
}

static void a_secure_connection_is_reused(void)
{
    start();
    for (int i = 1; i <= 5; i++)
        assert_body(ask(text("/count%d", i)), text("%d", i));
}

static void the_rest_of_a_record_is_no_response(void)
{
    start();
    assert_body(ask("/overlong"), "body");
    assert_body(ask("/count"), "1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_body_that_ends_with_close_notify_is_stored),
        SCENARIO(a_body_that_ends_without_is_cut),
        SCENARIO(a_secure_connection_is_reused),
        SCENARIO(the_rest_of_a_record_is_no_response),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
