/* wlancache-peer as its device's proxy: with an AP, without one, and under another. */
#include "tests/harness/harness.h"
#include "tests/harness/relay.h"

#include <unistd.h>

static void assert_carries_everything(const struct proxy *agent)
{
    struct client *client = client_open(agent);
    assert_status(client_tunnel(client, echo_start("127.0.0.1")->authority), 200);
    client_send(client, "ping");
    assert_string_equal(client_read_raw(client, 4), "ping");
    client_close(client);

    const char *upload = text_repeat("0123456789", 20000);
    serve("/form", .status = 201, .body = "thanks");
    const struct message *reply = request(agent, "POST", url_of("/form"), "", upload);
    assert_status(reply, 201);
    assert_body(reply, "thanks");
    assert_body(received("/form"), upload);
    assert_lacks(received("/form")->head, "Wlancache-");

    names_add("origin.test", "127.0.0.1");
    serve("/page", .fields = FRESH, .size = BULKY, .framing = FRAMING_CHUNKED);
    for (int i = 0; i < 2; i++) {
        reply = get(agent, text("http://origin.test:%u/page", stage.origin->port), "");
        assert_generated(reply, 0, BULKY);
        assert_lacks(reply->head, "Wlancache-");
    }
    assert_lacks(received("/page")->head, "Wlancache-");
    assert_status(get(agent, text("http://%s/", refusing_authority()), ""), 502);
}

static void tunnels_and_uploads_go_through_the_ap(void)
{
    stage_start(TINY_AP);
    assert_carries_everything(agent_start(""));
    assert_counter("tunnels", 1);
    /* The second request for the page may have found the agent's own copy. */
    WAIT_UNTIL(proxy_counter(stage.proxy, "requests") >= 3);
}

static void without_an_ap_it_goes_direct_and_rejoins_by_itself(void)
{
    stage_start(TINY_AP);
    proxy_stop(stage.proxy);
    struct proxy *agent = agent_launch(stage.proxy->authority, "");
    assert_carries_everything(agent);
    proxy_await_counter(agent, "joined", 0);

    proxy_restart(stage.proxy);
    proxy_await_counter(agent, "joined", 1);
    objects_serve(2, BULKY);
    object_get(agent, 0);
    assert_counter("requests", 1);

    proxy_kill(stage.proxy);
    assert_generated(get(agent, url_of(object_path(1)), ""), 1, BULKY);
    proxy_await_counter(agent, "joined", 0);
}

static void a_web_server_at_the_aps_address_is_no_ap(void)
{
    stage.origin = origin_start("127.0.0.1");
    struct origin *router = origin_start("127.0.0.1");
    origin_route(router, "*", .body = "a router's login page");
    struct proxy *agent = agent_launch(router->authority, "");
    WAIT_UNTIL(origin_requests(router, "/peer") >= 2);
    serve("/a", .body = "hello");
    assert_body(get(agent, url_of("/a"), ""), "hello");
}

static void what_one_ap_stored_is_not_served_under_another(void)
{
    stage_start(TINY_AP);
    struct relay *air = relay_start(stage.proxy);
    struct proxy *agent = agent_launch(air->server->authority, "");
    proxy_await_counter(agent, "joined", 1);
    assert_counter("peers", 1);
    objects_serve(2, BULKY);
    objects_get(agent);
    assert_local_hit(object_get(agent, 0));
    serve("*", .fields = FRESH, .body = "new");

    proxy_stop(stage.proxy);
    proxy_await_counter(agent, "joined", 0);
    assert_body(get(agent, url_of(object_path(0)), ""), "new");

    stage.proxy = proxy_start(TINY_AP);
    air->target_port = stage.proxy->port;
    proxy_await_counter(agent, "joined", 1);
    assert_body(get(agent, url_of(object_path(1)), ""), "new");
    proxy_await_counter(agent, "objects", 0);
    assert_counter("peer_objects", 0);
}

static void its_own_stale_copy_is_validated_and_not_relayed(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("");
    const char *const fields = "Cache-Control: max-age=0\r\n";
    serve("/a", .fields = fields, .size = BULKY, .seed = 1, .etag = "\"1\"");
    assert_generated(get(agent, url_of("/a"), ""), 1, BULKY);
    proxy_await_counter(agent, "objects", 1);
    wlan_settle(agent);
    assert_generated(get(agent, url_of("/a"), ""), 1, BULKY);
    assert_field(received("/a"), "If-None-Match", "\"1\"");
    assert_counter("bytes_from_peers", 0);
    serve("/a", .fields = fields, .size = BULKY, .seed = 2, .etag = "\"2\"");
    assert_generated(get(agent, url_of("/a"), ""), 2, BULKY);
}

static void private_responses_and_variants_stay_apart(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("");
    serve("/mine", .fields = "Cache-Control: private, max-age=60\r\n", .size = BULKY);
    assert_generated(get(agent, url_of("/mine"), ""), 0, BULKY);
    wlan_settle(agent);
    assert_counter("objects", 0);
    for (unsigned round = 0; round < 4; round++) {
        serve("/varies", .fields = FRESH "Vary: Flavour\r\n", .size = BULKY, .seed = round);
        assert_generated(get(agent, url_of("/varies"), text("Flavour: %u\r\n", round % 2)),
                         round % 2, BULKY);
        wlan_settle(agent);
    }
}

static void its_disk_reveals_nothing_that_others_fetched(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("--log-level debug");
    serve("/confidential-path", .fields = FRESH "Subject: confidential-field\r\n",
          .body = text_repeat("confidential body ", 20000));
    fetch("/confidential-path", "");
    proxy_await_counter(agent, "objects", 1);
    wlan_settle(agent);
    assert_peer_hit(fetch("/confidential-path", ""));
    assert_lacks(process_stderr(agent->process), "confidential");
    proxy_stop(agent);
    const char *folder = agent->plan.cache_dir;
    assert_string_not_equal(process_stdout(process_run("find '%s' -size 360000c", folder)), "");
    assert_lacks(process_stdout(process_run("find '%s'", folder)), "confidential");
    assert_int_equal(
        process_run("grep -rq -e confidential -e %s '%s'", stage.origin->authority, folder)->status,
        1);
}

static void it_can_read_back_what_it_holds_sealed(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("");
    objects_serve(2, BULKY);
    objects_get(stage.proxy);
    proxy_await_counter(agent, "objects", 2);
    assert_int_equal(objects_get(agent), 0);
    proxy_await_counter(agent, "objects", 2);
}

static void uploads_keep_to_the_cap(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("--upload-rate 2M");
    objects_serve(20, BULKY);
    objects_get(agent);
    int64_t start = now_ms();
    assert_int_equal(objects_get(stage.proxy), 0);
    /* Nearly 3 s, less a burst of up to a second's worth. */
    assert_true(now_ms() - start >= 1800);
}

static void a_slice_lost_during_its_upload_costs_no_place_in_the_wlan(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("--upload-rate 200K");
    objects_serve(1, BULKY);
    object_get(agent, 0);
    struct client *other = begin_fetch(object_path(0), "");
    WAIT_UNTIL(proxy_counter(agent, "bytes_lent") > 0);
    process_run("find '%s/wlancache.slices' -type f -delete", agent->plan.cache_dir);
    object_get(agent, 0);
    assert_generated(client_read(other), 0, BULKY);
    proxy_await_counter(agent, "bytes_lent", BULKY);
    assert_lacks(process_stderr(agent->process), "left the access point");
}

static void set_battery(const char *folder, int percent, const char *status)
{
    process_run("mkdir -p '%s/BAT0'", folder);
    file_write(text("%s/BAT0/type", folder), "Battery\n");
    file_write(text("%s/BAT0/capacity", folder), text("%d\n", percent));
    file_write(text("%s/BAT0/status", folder), text("%s\n", status));
}

/* Each call uses up one of the objects that the agent holds. */
static bool serves_others(struct proxy *agent, unsigned number)
{
    proxy_reload(agent);
    return strstr(field(object_get(stage.proxy, number), "Cache-Status"), "detail=peer") &&
           origin_requests(stage.origin, object_path(number)) == 1;
}

static void a_low_battery_stops_it_serving_others(void)
{
    stage_start(TINY_AP LOGICAL);
    const char *power = scene_folder();
    set_battery(power, 40, "Discharging");
    struct proxy *agent = agent_start(text("--power-supply-dir '%s'", power));
    objects_serve(4, BULKY);
    objects_get(agent);
    assert_true(serves_others(agent, 0));

    set_battery(power, 39, "Discharging");
    assert_false(serves_others(agent, 1));
    object_get(agent, 2);
    assert_counter("peer_timeouts", 0);

    set_battery(power, 39, "Charging");
    proxy_reload(agent);
    WAIT_UNTIL(proxy_counter(stage.proxy, "peer_capacity") > 0);
    object_get(agent, 1);
    assert_peer_hit(object_get(stage.proxy, 1));
}

static void the_battery_is_read_at_start_against_the_chosen_limit(void)
{
    stage_start(TINY_AP);
    const char *power = scene_folder();
    set_battery(power, 30, "Discharging");
    const char *flags = text("--power-supply-dir '%s'", power);
    struct proxy *sparing = agent_launch(stage.proxy->authority, flags);
    proxy_await_counter(sparing, "joined", 1);
    struct proxy *giving = agent_launch(stage.proxy->authority, text("%s --min-battery 20", flags));
    proxy_await_counter(giving, "joined", 1);
    WAIT_UNTIL(proxy_counter(stage.proxy, "peer_capacity") > 0);
    objects_serve(2, BULKY);
    objects_get(stage.proxy);
    proxy_await_counter(giving, "objects", 2);
}

static void its_command_line_is_like_the_proxys(void)
{
    const char *agent = text("%s --proxy %s", program("wlancache-peer"), refusing_authority());
    assert_contains(process_stdout(process_run("%s --help", agent)), "--upload-rate");
    assert_contains(process_stdout(process_run("%s --version", agent)), "wlancache-peer");
    const struct process *bad = process_run("%s --min-battery 101", agent);
    assert_int_equal(bad->status, 2);
    assert_contains(process_stderr(bad), "battery");
}

static void it_completes_a_body_without_a_validator(void)
{
    stage_start(TINY_AP);
    struct proxy *agent = agent_start("");
    serve("/film", .fields = FRESH, .size = MIB + BULKY);
    get(agent, url_of("/film"), "");
    assert_counter("peer_objects", 2);
    wlan_settle(agent);
    const struct process *find = process_run(
        "find '%s/wlancache.slices' -type f -size -1000k -print -delete", agent->plan.cache_dir);
    assert_string_not_equal(process_stdout(find), "");
    assert_generated(get(agent, url_of("/film"), ""), 0, MIB + BULKY);
}

/*
 * Relays the handshake, HELLO and WELCOME, spoils the signature, and counts the agent's refusals.
 */
static void forge_signature(struct wire *agent, void *refusals)
{
    const size_t welcome_size = 2 + 1 + 2 + 32 + 64 + 8;
    struct wire ap = {.socket = socket_connect("127.0.0.1", stage.proxy->port, NULL)};
    for (int turn = 0; turn < 2 && wire_fill(agent); turn++) {
        wire_send(&ap, agent->unread.data, agent->unread.length);
        buffer_clear(&agent->unread);
        wire_fill(&ap);
        if (ap.unread.length == welcome_size && turn == 1)
            ap.unread.data[welcome_size - 40] ^= 1;
        wire_send(agent, ap.unread.data, ap.unread.length);
        buffer_clear(&ap.unread);
    }
    const uint8_t close_frame = 0x88;
    if (wire_fill(agent) && (uint8_t)agent->unread.data[0] == close_frame)
        ++*(atomic_int *)refusals;
    close(ap.socket);
    buffer_free(&ap.unread);
}

static void an_ap_with_a_forged_signature_is_not_joined(void)
{
    static atomic_int refusals;
    stage_start("");
    struct server *forger = server_start("127.0.0.1", forge_signature, &refusals);
    struct proxy *agent = agent_launch(forger->authority, "");
    WAIT_UNTIL(refusals >= 2);
    assert_int_equal(proxy_counter(agent, "joined"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(tunnels_and_uploads_go_through_the_ap),
        SCENARIO(without_an_ap_it_goes_direct_and_rejoins_by_itself),
        SCENARIO(a_web_server_at_the_aps_address_is_no_ap),
        SCENARIO(what_one_ap_stored_is_not_served_under_another),
        SCENARIO(its_own_stale_copy_is_validated_and_not_relayed),
        SCENARIO(private_responses_and_variants_stay_apart),
        SCENARIO(its_disk_reveals_nothing_that_others_fetched),
        SCENARIO(it_can_read_back_what_it_holds_sealed),
        SCENARIO(uploads_keep_to_the_cap),
        SCENARIO(a_slice_lost_during_its_upload_costs_no_place_in_the_wlan),
        SCENARIO(a_low_battery_stops_it_serving_others),
        SCENARIO(the_battery_is_read_at_start_against_the_chosen_limit),
        SCENARIO(its_command_line_is_like_the_proxys),
        SCENARIO(it_completes_a_body_without_a_validator),
        SCENARIO(an_ap_with_a_forged_signature_is_not_joined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
