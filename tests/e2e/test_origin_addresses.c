/* Hosts and name servers that answer only in part. */
#include "tests/harness/blackhole.h"
#include "tests/harness/harness.h"
#include "tests/harness/namespace.h"

#include <sys/socket.h>

static const char *authority_at(const char *host)
{
    return text("%s:%u", host, stage.origin->port);
}

static struct message *ask(const char *host)
{
    return get(stage.proxy, text("http://%s/a", authority_at(host)), "");
}

static void start(void)
{
    stage_start("--connect-timeout 3s");
    serve("/a", .body = "here", .fields = "Connection: close\r\n");
}

/* Only the last of three addresses answers. Returns the listener of the second. */
static int start_with_dead_addresses(void)
{
    blackhole_require();
    start();
    int listener = -1;
    for (int i = 3; i > 1; i--) {
        const char *address = text("127.0.0.%d", i);
        listener = origin_start_on(address, stage.origin->port)->server->listener;
        blackhole(listener);
        names_add("three.test", address);
    }
    names_add("three.test", "127.0.0.1");
    return listener;
}

static void a_fetch_passes_dead_addresses_and_remembers_them(void)
{
    int listener = start_with_dead_addresses();
    assert_body(ask("three.test"), "here");
    int unused = 0;
    assert_int_equal(setsockopt(listener, SOL_SOCKET, SO_DETACH_FILTER, &unused, sizeof unused), 0);
    assert_body(ask("three.test"), "here"); /* the revived address would answer 404 */
}

static void a_tunnel_passes_dead_addresses(void)
{
    start_with_dead_addresses();
    struct client *client = client_open(stage.proxy);
    assert_status(client_tunnel(client, authority_at("three.test")), 200);
    client_send(client, "GET /a HTTP/1.1\r\nHost: three.test\r\n\r\n");
    assert_body(client_read(client), "here");
}

static void a_name_server_may_drop_aaaa(void)
{
    start();
    names_add_dropping_other_family("four.test", "127.0.0.1");
    assert_body(ask("four.test"), "here");
    assert_body(ask("four.test"), "here");
}

static void a_name_server_may_drop_a(void)
{
    start();
    struct origin *origin = origin_start("::1");
    origin_route(origin, "/a", .body = "six");
    names_add_dropping_other_family("six.test", "::1");
    assert_body(get(stage.proxy, text("http://six.test:%u/a", origin->port), ""), "six");
}

static void an_address_is_kept_no_longer_than_its_alias(void)
{
    start();
    names_add_lasting("plain.test", "127.0.0.1");
    names_add_behind_alias("alias.test", "127.0.0.1");
    assert_body(ask("plain.test"), "here");
    assert_body(ask("alias.test"), "here");
    names_remove("plain.test");
    names_remove("alias.test");
    assert_body(ask("plain.test"), "here");
    assert_error_page(ask("alias.test"), 502, "no such host");
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(a_fetch_passes_dead_addresses_and_remembers_them),
        SCENARIO(a_tunnel_passes_dead_addresses),
        SCENARIO(a_name_server_may_drop_aaaa),
        SCENARIO(a_name_server_may_drop_a),
        SCENARIO(an_address_is_kept_no_longer_than_its_alias),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
