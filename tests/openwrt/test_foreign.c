/* What is not HTTP on the intercepted port. Every address exists only inside the test's namespaces.
 */
#include "tests/harness/harness.h"
#include "tests/harness/namespace.h"

#define SITE "203.0.113.10"
#define STAFF "10.9.0.5"

static struct server *site, *staff;

static void greet_then_echo(struct wire *wire, void *greeting)
{
    wire_send_text(wire, greeting);
    echo_converse(wire, NULL);
}

/* Leaves the test on a phone, behind a router that redirects all of port 80. */
static void build_wlan(char *greeting)
{
    struct host *router = host_new();
    struct host *phone = host_new();
    struct host *outside = host_new();
    host_connect(router, "lan", phone, "eth0");
    host_connect(router, "wan", outside, "eth0");
    host_add_addresses(router, "lan", "192.168.1.1/24");
    host_add_addresses(router, "wan", "203.0.113.2/24 10.9.0.1/24");
    host_add_addresses(phone, "eth0", "192.168.1.50/24");
    host_add_addresses(outside, "eth0", SITE "/24 " STAFF "/24");
    host_add_route(phone, "default", "192.168.1.1");
    const char *rules = text("%s/rules.nft", scene_folder());
    file_write(rules, "table inet t {\nchain c {\ntype nat hook prerouting priority dstnat\n"
                      "iifname lan tcp dport 80 redirect to :3130\n}\n}\n");
    host_run(router, "nft -f '%s'", rules);

    host_enter(outside);
    site = server_start_on(SITE, 80, greet_then_echo, greeting);
    staff = server_start_on(STAFF, 80, greet_then_echo, greeting);
    host_enter(router);
    proxy_start("--intercept 3130");
    host_enter(phone);
}

static void other_protocols_reach_the_address_that_was_dialled(void)
{
    static const char *const openings[] = {
        "\x16\x03\x01 a TLS hello",   "SSH-2.0-client\r\n", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
        "OPTIONS * RTSP/1.0\r\n\r\n", "{\"json\":1}",       "PING"};
    build_wlan("");
    for (size_t i = 0; i < COUNT_OF(openings); i++) {
        struct client *client = client_connect(SITE, 80, NULL);
        client_send(client, "%s", openings[i]);
        assert_string_equal(client_read_raw(client, strlen(openings[i])), openings[i]);
        client_send(client, "!");
        assert_string_equal(client_read_raw(client, 1), "!");
    }
}

static void a_server_may_speak_first(void)
{
    build_wlan("220 ready");
    assert_string_equal(client_read_raw(client_connect(SITE, 80, NULL), 9), "220 ready");
}

static void a_browser_that_connects_early_still_meets_the_proxy(void)
{
    build_wlan("");
    struct client *client = client_connect(SITE, 80, NULL);
    WAIT_UNTIL(site->connections == 1);
    client_send(client,
                "GET / HTTP/1.1\r\nHost: " SITE "\r\nCache-Control: only-if-cached\r\n\r\n");
    assert_error_page(client_read(client), 504, "only-if-cached");
    WAIT_UNTIL(site->finished == 1);
}

static void malformed_http_is_refused_and_not_relayed(void)
{
    build_wlan("");
    struct client *client = client_connect(SITE, 80, NULL);
    client_send(client, "GET / HTTP/1.1\r\nNo colon\r\n\r\n");
    assert_error_page(client_read(client), 400, "malformed");
}

static void a_private_address_stays_out_of_reach(void)
{
    build_wlan("");
    client_connect(STAFF, 80, NULL);
    client_connect(SITE, 80, NULL);
    WAIT_UNTIL(site->connections == 1); /* so the silent one before it has had its turn */
    struct client *client = client_connect(STAFF, 80, NULL);
    client_send(client, "SSH-2.0-client\r\n");
    assert_true(client_sees_close(client));
    assert_int_equal(staff->connections, 0);
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(other_protocols_reach_the_address_that_was_dialled),
        SCENARIO(a_server_may_speak_first),
        SCENARIO(a_browser_that_connects_early_still_meets_the_proxy),
        SCENARIO(malformed_http_is_refused_and_not_relayed),
        SCENARIO(a_private_address_stays_out_of_reach),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
