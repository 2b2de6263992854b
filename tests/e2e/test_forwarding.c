/* What passes through the proxy, in both directions, and what happens when the origin is away. */
#include "tests/harness/harness.h"

static void every_method_reaches_the_origin_with_its_body(void)
{
    static const char *const methods[] = {"GET",     "POST",     "PUT",   "PATCH",   "DELETE",
                                          "OPTIONS", "PROPFIND", "QUERY", "M-SEARCH"};
    stage_start("");
    serve("/a", .body = "done");
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        assert_body(request(stage.proxy, methods[i], url_of("/a"), "", "payload"), "done");
        assert_string_equal(received("/a")->method, methods[i]);
        assert_body(received("/a"), "payload");
        assert_body(request(stage.proxy, methods[i], url_of("/a"), "", NULL), "done");
        assert_string_equal(received("/a")->method, methods[i]);
        assert_body(received("/a"), "");
        assert_no_field(received("/a"), "Transfer-Encoding");
    }
}

static void the_target_arrives_as_it_was_sent(void)
{
    static const char *const targets[] = {
        "/a%2Fb%2f?q=%26&r=a+b", "/a/../b/./c", "//a//b",     "/a?",          "/%00%ff%zz",
        "/a?b?c=d&&e",           "/a;b=c",      "/[a]{b}|^~", "/caf\xc3\xa9", "/?caf\xc3\xa9",
    };
    stage_start("");
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        assert_status(fetch(targets[i], ""), 404);
        assert_string_equal(received("*")->target, targets[i]);
    }
    fetch("", "");
    assert_string_equal(received("*")->target, "/");
    fetch("?a", "");
    assert_string_equal(received("*")->target, "/?a");
}

static void end_to_end_fields_arrive_as_they_were_sent(void)
{
    const char *fields = "x-lower: a\r\nX-Twice: 1\r\nX-Other: \"a,  b\"\r\nX-Twice: 2\r\n"
                         "Cookie: a=1;b=\"2 3\"; c\r\nX-Latin: caf\xe9\r\n";
    stage_start("");
    serve("/a", .fields = fields);
    assert_contains(fetch("/a", fields)->head, fields);
    assert_contains(received("/a")->head, fields);
}

static void empty_field_values_pass_both_ways(void)
{
    stage_start("");
    serve("/a", .fields = FRESH "X-Empty:\r\n");
    assert_field(fetch("/a", "X-Nothing:\r\nAccept:\r\n"), "X-Empty", "");
    assert_field(received("/a"), "X-Nothing", "");
    assert_field(received("/a"), "Accept", "");
    assert_field(fetch("/a", ""), "X-Empty", "");
}

static void the_proxy_invents_no_request_fields(void)
{
    static const char *const names[] = {"Accept",     "Accept-Encoding", "Content-Type",   "Expect",
                                        "User-Agent", "Forwarded",       "X-Forwarded-For"};
    stage_start("");
    request(stage.proxy, "POST", url_of("/a"), "", text_repeat("x", 2 * MIB));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_no_field(received("/a"), names[i]);
    fetch("/b", "");
    assert_no_field(received("/b"), "Content-Length");
}

static void hop_by_hop_fields_stop_at_the_proxy(void)
{
    stage_start("");
    serve("/a", .fields = "Connection: X-Secret\r\nX-Secret: 1\r\nKeep-Alive: timeout=77\r\n");
    const struct message *reply =
        fetch("/a", "Connection: x-hop\r\nX-Hop: 1\r\nProxy-Connection: keep-alive\r\n"
                    "Keep-Alive: 5\r\nProxy-Authorization: Basic YTpi\r\n");
    assert_no_field(reply, "X-Secret");
    assert_no_field(reply, "Keep-Alive");
    assert_no_field(received("/a"), "X-Hop");
    assert_no_field(received("/a"), "Keep-Alive");
    assert_no_field(received("/a"), "Proxy-Connection");
    assert_no_field(received("/a"), "Proxy-Authorization");
}

static void the_target_overrules_the_host_field(void)
{
    stage_start("");
    struct client *client = client_open(stage.proxy);
    client_send(client, "GET %s HTTP/1.1\r\nHost: other.test\r\n\r\n", url_of("/a"));
    client_read(client);
    assert_field(received("/a"), "Host", stage.origin->authority);
}

static void via_is_appended_both_ways(void)
{
    stage_start("");
    serve("/a", .fields = "Via: 1.1 far\r\n");
    assert_field_has(fetch("/a", "Via: 1.0 near\r\n"), "Via", "1.1 far, 1.1 wlancache-");
    assert_field_has(received("/a"), "Via", "1.0 near, 1.1 wlancache-");
}

static void a_loop_is_detected_but_another_instance_is_no_loop(void)
{
    stage_start("");
    fetch("/a", "");
    const char *via = text("Via: %s\r\n", field(received("/a"), "Via"));
    assert_error_page(fetch("/b", via), 508, "loop");
    assert_fetches("/b", 0);
    assert_status(get(proxy_start("%s", ""), url_of("/b"), via), 404);
}

static void max_forwards_counts_down(void)
{
    stage_start("");
    request(stage.proxy, "OPTIONS", url_of("/a"), "Max-Forwards: 3\r\n", NULL);
    assert_field(received("/a"), "Max-Forwards", "2");
    assert_in_range(
        request(stage.proxy, "OPTIONS", url_of("/b"), "Max-Forwards: 0\r\n", NULL)->status, 200,
        204);
    assert_fetches("/b", 0);
}

static void redirects_and_encodings_are_left_to_the_client(void)
{
    stage_start("");
    serve("/moved", .status = 302, .fields = "Location: /there\r\n");
    serve("/packed", .fields = "Content-Encoding: gzip\r\n", .body = "not really gzip");
    assert_field(fetch("/moved", ""), "Location", "/there");
    assert_fetches("/there", 0);
    const struct message *reply = fetch("/packed", "Accept-Encoding: gzip\r\n");
    assert_field(reply, "Content-Encoding", "gzip");
    assert_body(reply, "not really gzip");
}

static void any_status_passes_with_its_body(void)
{
    static const int statuses[] = {201, 299, 401, 418, 500, 503, 599};
    stage_start("");
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        serve("/a", .status = statuses[i], .body = "the origin's words");
        const struct message *reply = fetch("/a", "");
        assert_status(reply, statuses[i]);
        assert_body(reply, "the origin's words");
    }
}

static void proxy_variables_in_the_environment_are_ignored(void)
{
    struct origin *parent = origin_start("127.0.0.1");
    const char *url = origin_url(parent, "");
    stage.origin = origin_start("127.0.0.1");
    stage.proxy = proxy_launch((struct proxy_plan){
        .prefix = text("env http_proxy=%s all_proxy=%s no_proxy= NO_PROXY=", url, url)});
    serve("/a", .body = "direct");
    assert_body(fetch("/a", ""), "direct");
    assert_int_equal(origin_connections(parent), 0);
}

static void other_schemes_are_refused(void)
{
    stage_start("");
    const char *path = text("%s/file", scene_folder());
    file_write(path, "local contents");
    const char *const urls[] = {text("file://localhost%s", path),
                                text("ftp://%s/a", stage.origin->authority),
                                text("gopher://%s/a", stage.origin->authority)};
    for (size_t i = 0; i < COUNT_OF(urls); i++) {
        const struct message *reply = get(stage.proxy, urls[i], "");
        assert_true(reply->status == 400 || reply->status == 501);
        assert_lacks(reply->body, "local contents");
    }
    assert_int_equal(origin_connections(stage.origin), 0);
}

static void connections_are_kept_alive_on_both_sides(void)
{
    stage_start("");
    serve("/a", .body = "again");
    struct client *client = client_open(stage.proxy);
    for (int i = 0; i < 5; i++) {
        client_ask(client, "GET", url_of("/a"), "");
        assert_body(client_read(client), "again");
    }
    assert_fetches("/a", 5);
    assert_int_equal(origin_connections(stage.origin), 1);
    client_ask(client, "GET", url_of("/a"), "Connection: close\r\n");
    assert_body(client_read(client), "again");
    assert_true(client_sees_close(client));
}

static void a_connection_that_was_logged_in_is_not_reused(void)
{
    stage_start("");
    serve("/a", .body = "mine");
    assert_body(fetch("/a", "Authorization: NTLM abcd\r\n"), "mine");
    assert_body(fetch("/a", "Authorization: negotiate abcd\r\n"), "mine");
    assert_body(fetch("/a", "Authorization: Basic abcd\r\n"), "mine");
    assert_int_equal(origin_connections(stage.origin), 3);
    assert_body(fetch("/a", ""), "mine");
    assert_int_equal(origin_connections(stage.origin), 3);
}

static void writes_leave_no_idle_connections(void)
{
    stage_start("");
    serve("/a", .body = "done");
    assert_body(fetch("/a", ""), "done");
    size_t files = process_open_files(stage.proxy->process);
    for (int i = 0; i < 20; i++)
        assert_body(request(stage.proxy, "POST", url_of("/a"), "", "new"), "done");
    WAIT_UNTIL(process_open_files(stage.proxy->process) <= files);
}

static void an_origin_may_drop_a_kept_connection(void)
{
    stage_start("");
    serve("/a", .body = "again", .close = true);
    for (int i = 0; i < 20; i++)
        assert_body(fetch("/a", ""), "again");
}

static void ipv6_works_on_both_sides(void)
{
    stage.origin = origin_start("::1");
    stage.proxy = proxy_launch((struct proxy_plan){.address = "::1"});
    serve("/a", .body = "six");
    assert_body(fetch("/a", ""), "six");
    assert_field(received("/a"), "Host", stage.origin->authority);
    names_add("six.test", "::1");
    assert_body(get(stage.proxy, text("http://six.test:%u/a", stage.origin->port), ""), "six");
}

static void every_address_of_a_name_is_tried(void)
{
    stage_start("");
    serve("/a", .body = "found");
    names_add("www.test", "::1");
    names_add("www.test", "127.0.0.2");
    names_add("www.test", "127.0.0.1");
    const char *authority = text("www.test:%u", stage.origin->port);
    assert_body(get(stage.proxy, text("http://%s/a", authority), ""), "found");
    assert_field(received("/a"), "Host", authority);
}

static void a_slow_lookup_holds_up_nobody_else(void)
{
    stage_start("--connect-timeout 1m");
    serve("/a", .body = "meanwhile");
    names_silence("slow.test");
    struct client *waiter = client_open(stage.proxy);
    client_ask(waiter, "GET", "http://slow.test/", "");
    WAIT_UNTIL(names_queries("slow.test") > 0);
    assert_body(fetch("/a", ""), "meanwhile");
    assert_false(client_has_news(waiter));
    proxy_kill(stage.proxy);
}

static void an_unreachable_origin_gets_a_page_that_names_the_cause(void)
{
    stage_start("");
    assert_error_page(get(stage.proxy, text("http://%s/", refusing_authority()), ""), 502,
                      refusal_cause());
    assert_error_page(get(stage.proxy, "http://missing.test/", ""), 502, "no such host");
    assert_counter("errors", 2);
}

static void silence_gets_a_gateway_timeout(void)
{
    stage_start("--connect-timeout 300ms --origin-timeout 300ms");
    names_silence("slow.test");
    assert_error_page(get(stage.proxy, "http://slow.test/", ""), 504, "time");
    serve("/a", .gate = gate_new());
    assert_error_page(fetch("/a", ""), 504, "time");
}

static void an_error_page_keeps_the_url_as_text(void)
{
    stage_start("");
    const struct message *reply =
        get(stage.proxy, text("http://%s/<b>bold</b>", refusing_authority()), "");
    assert_status(reply, 502);
    assert_lacks(reply->body, "<b>bold");
    assert_lacks(get(stage.proxy, "http://<b>bold/", "")->body, "<b>bold");
    assert_lacks(get(stage.proxy, "/<b>bold", "")->body, "<b>bold");
}

static void an_event_stream_flows_as_it_arrives(void)
{
    static const char *const policies[] = {"Cache-Control: no-store\r\n", FRESH};
    stage_start("");
    for (size_t i = 0; i < COUNT_OF(policies); i++) {
        struct gate *gate = gate_new();
        serve("/events", .fields = text("%sContent-Type: text/event-stream\r\n", policies[i]),
              .body = "data: 1\n\ndata: 2\n\n", .framing = FRAMING_CHUNKED, .gate = gate,
              .gate_after = 9);
        struct client *client = begin_fetch("/events", "");
        client_read_head(client);
        assert_string_equal(client_read_some(client, 9)->body, "data: 1\n\n");
        gate_open(gate);
        assert_body(client_read_rest(client), "data: 1\n\ndata: 2\n\n");
    }
}

static bool send_head_then_wait(struct wire *wire, const struct message *request, void *gate)
{
    (void)request;
    return wire_send_text(wire, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n") &&
           gate_pass(gate, wire) && wire_send_text(wire, "4\r\nnews\r\n0\r\n\r\n");
}

static void a_head_is_passed_on_before_any_body(void)
{
    stage_start("");
    struct gate *gate = gate_new();
    serve("/poll", .handler = send_head_then_wait, .context = gate);
    struct client *client = begin_fetch("/poll", "");
    assert_status(client_read_head(client), 200);
    gate_open(gate);
    assert_body(client_read_rest(client), "news");
}

static void a_client_that_leaves_a_long_poll_frees_the_origin(void)
{
    stage_start("");
    struct gate *gate = gate_new();
    serve("/poll", .handler = send_head_then_wait, .context = gate);
    struct client *client = begin_fetch("/poll", "");
    client_read_head(client);
    client_close(client);
    WAIT_UNTIL(stage.origin->server->finished == 1);
}

static bool accept_then_echo(struct wire *wire, const struct message *request, void *gate)
{
    (void)request;
    static const char head[] = "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n";
    wire_send(wire, head, strlen(head));
    gate_pass(gate, wire);
    while (wire->unread.length < 4 && wire_fill(wire))
        continue;
    wire_send(wire, wire->unread.data, wire->unread.length);
    return false;
}

static void an_origin_that_says_yes_early_gets_the_whole_upload(void)
{
    stage_start("");
    struct gate *gate = gate_new();
    serve("/up", .early = true, .handler = accept_then_echo, .context = gate);
    struct client *client = client_open(stage.proxy);
    client_ask(client, "POST", url_of("/up"), "Content-Length: 4\r\n");
    client_send(client, "ab");
    gate_await(gate, 1);
    gate_open(gate);
    assert_counter("updates", 1);
    client_send(client, "cd");
    assert_body(client_read(client), "abcd");
}

static void an_origin_that_answers_early_and_falls_silent_times_out(void)
{
    stage_start("--origin-timeout 300ms");
    serve("/up", .early = true, .handler = send_head_then_wait, .context = gate_new());
    struct client *client = client_open(stage.proxy);
    client_ask(client, "POST", url_of("/up"), "Content-Length: 4\r\n");
    client_send(client, "ab");
    assert_counter("updates", 1);
    client_send(client, "cd");
    assert_false(client_read(client)->complete);
}

static void an_upgrade_to_any_protocol_but_h2c_reaches_the_origin(void)
{
    static const char h2c[] = "Connection: Upgrade\r\nUpgrade: h2c\r\n";
    static const char other[] = "Connection: Upgrade\r\nUpgrade: other/1\r\n";
    stage_start("");
    serve("/a", .fields = FRESH, .body = "page");
    serve("/switch",
          .raw = "HTTP/1.1 101 Yes\r\nConnection: Upgrade\r\nUpgrade: other/1\r\n\r\nhi");
    assert_miss(fetch("/a", h2c));
    assert_no_field(received("/a"), "Upgrade");
    struct client *client = begin_fetch("/a", h2c);
    assert_hit(client_read(client));
    client_ask(client, "OPTIONS", url_of("/switch"), other);
    assert_status(client_read_head(client), 101);
    assert_string_equal(client_read_raw(client, 2), "hi");
    assert_string_equal(received("/switch")->method, "OPTIONS");
    assert_field(received("/switch"), "Upgrade", "other/1");
    assert_status(get(stage.proxy, "/api/stats", other), 200);
}

static void a_request_that_accepts_gzip_is_marked_without_via(void)
{
    stage_start("");
    serve("/a", .body = "page");
    assert_status(get(agent_start(""), url_of("/a"), "Accept-Encoding: br, gzip\r\n"), 200);
    assert_no_field(received("/a"), "Via");
    assert_status(fetch("/a", text("CDN-Loop: %s\r\n", field(received("/a"), "CDN-Loop"))), 508);

    stage_start("--always-via");
    serve("/a", .body = "page");
    assert_status(fetch("/a", "Accept-Encoding: gzip\r\n"), 200);
    assert_field_has(received("/a"), "Via", "1.1 wlancache");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(every_method_reaches_the_origin_with_its_body),
        SCENARIO(the_target_arrives_as_it_was_sent),
        SCENARIO(end_to_end_fields_arrive_as_they_were_sent),
        SCENARIO(empty_field_values_pass_both_ways),
        SCENARIO(the_proxy_invents_no_request_fields),
        SCENARIO(hop_by_hop_fields_stop_at_the_proxy),
        SCENARIO(the_target_overrules_the_host_field),
        SCENARIO(via_is_appended_both_ways),
        SCENARIO(a_loop_is_detected_but_another_instance_is_no_loop),
        SCENARIO(max_forwards_counts_down),
        SCENARIO(redirects_and_encodings_are_left_to_the_client),
        SCENARIO(any_status_passes_with_its_body),
        SCENARIO(proxy_variables_in_the_environment_are_ignored),
        SCENARIO(other_schemes_are_refused),
        SCENARIO(connections_are_kept_alive_on_both_sides),
        SCENARIO(a_connection_that_was_logged_in_is_not_reused),
        SCENARIO(writes_leave_no_idle_connections),
        SCENARIO(an_origin_may_drop_a_kept_connection),
        SCENARIO(ipv6_works_on_both_sides),
        SCENARIO(every_address_of_a_name_is_tried),
        SCENARIO(a_slow_lookup_holds_up_nobody_else),
        SCENARIO(an_unreachable_origin_gets_a_page_that_names_the_cause),
        SCENARIO(silence_gets_a_gateway_timeout),
        SCENARIO(an_error_page_keeps_the_url_as_text),
        SCENARIO(an_event_stream_flows_as_it_arrives),
        SCENARIO(a_head_is_passed_on_before_any_body),
        SCENARIO(a_client_that_leaves_a_long_poll_frees_the_origin),
        SCENARIO(an_origin_that_says_yes_early_gets_the_whole_upload),
        SCENARIO(an_origin_that_answers_early_and_falls_silent_times_out),
        SCENARIO(an_upgrade_to_any_protocol_but_h2c_reaches_the_origin),
        SCENARIO(a_request_that_accepts_gzip_is_marked_without_via),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
