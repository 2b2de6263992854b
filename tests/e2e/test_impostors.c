/* What comes in place of a rule's file is not kept as the file. */
#include "tests/harness/configured.h"
#include "tests/harness/harness.h"

#define HOSTS "config rule\nlist host '*.cdn.test'\n"
#define KEPT HOSTS "option lifetime 30d\n"
#define ALIASED KEPT "option alias cdn\n"
#define HTML "Content-Type: Text/HTML; charset=utf-8\r\n"
#define RELOAD "Cache-Control: no-cache\r\n"
#define CHUNK "/depot/1/chunk/0123456789abcdef0123456789abcdef01234567"
#define DATE "Mon, 01 Jan 2024 00:00:00 GMT"

static const struct route impostors[] = {
    {.fields = HTML NO_CACHE, .body = "Log in"},
    {.fields = HTML, .body = "Log in"},
    {.fields = HTML FRESH, .etag = "\"portal\"", .body = "Log in"},
    {.fields = "Refresh: 0; url=http://portal.test/\r\n", .body = "Log in"},
    {.body = ""},
    {.body = "", .framing = FRAMING_CHUNKED},
    {.status = 302, .fields = "Location: http://portal.test/\r\n", .body = ""},
    /* The rest count only among mirrors. */
    {.fields = "Content-Type: text/plain\r\n" NO_CACHE, .body = "No credit"},
    {.fields = FRESH, .body = ""},
    {.status = 204, .fields = FRESH, .body = ""},
    {.status = 301, .fields = FRESH "Location: http://b.cdn.test/\r\n", .body = ""},
    {.status = 403, .fields = FRESH, .body = "No"},
    {.status = 404, .fields = FRESH, .body = "No"},
    {.status = 503, .fields = FRESH, .body = "No"},
};
#define ON_ONE_HOST 7

static void assert_hit_with(const struct message *reply, const char *body)
{
    assert_hit(reply);
    assert_body(reply, body);
}

/* Each comes once before the file is stored and once after, and `other` gets the file. */
static void try_impostors(size_t count, const char *other)
{
    for (size_t i = 0; i < 2 * count; i++) {
        const struct route *impostor = &impostors[i / 2];
        const char *path = text(i % 2 ? "/pool/%zu.deb" : CHUNK "%zu", i);
        origin_add_route(stage.origin, path, *impostor);
        assert_body(fetch_at("a.cdn.test", path), impostor->body);
        serve(path, .etag = "\"1\"", .body = "file");
        assert_body(fetch_at(other, path), "file");
        origin_add_route(stage.origin, path, *impostor);
        request(stage.proxy, "HEAD", url_at("a.cdn.test", path), RELOAD, NULL);
        const struct message *reply = get(stage.proxy, url_at("a.cdn.test", path), RELOAD);
        assert_status(reply, impostor->status ? impostor->status : 200);
        assert_body(reply, impostor->body);
        assert_hit_with(fetch_at(other, path), "file");
    }
}

static void only_the_file_is_shared_under_an_alias(void)
{
    stage_start(configure(ALIASED));
    try_impostors(COUNT_OF(impostors), "b.cdn.test");
}

static void only_the_file_gets_a_lifetime(void)
{
    stage_start(configure(KEPT));
    try_impostors(ON_ONE_HOST, "a.cdn.test");
}

static void a_redirect_to_an_ignored_parameter_is_no_loop(void)
{
    stage_start(configure(HOSTS "list ignore_query token\n"));
    serve("/a", .status = 302, .fields = FRESH "Location: /a?token=1\r\n");
    serve("/a?token=1", .fields = FRESH, .body = "file");
    assert_status(fetch_at("a.cdn.test", "/a"), 302);
    assert_body(fetch_at("a.cdn.test", "/a?token=1"), "file");
}

static void real_pages_keep_their_lifetime_but_listings_of_mirrors_do_not(void)
{
    stage_start(configure("config rule\nlist host wiki.test\noption lifetime 1h\n" ALIASED));
    serve("*", .fields = HTML NO_CACHE, .body = "page");
    static const char *const pages[][2] = {
        {"wiki.test", "/"}, {"wiki.test", "/wiki/Cache?a.b"}, {"a.cdn.test", "/help.HTML"}};
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        assert_miss(fetch_at(pages[i][0], pages[i][1]));
        assert_hit(fetch_at(pages[i][0], pages[i][1]));
    }
    assert_miss(fetch_at("a.cdn.test", "/pool/"));
    assert_miss(fetch_at("a.cdn.test", "/pool/"));
}

static void an_impostor_that_is_stored_already_is_not_served(void)
{
    stage_start(configure(""));
    serve("/0.deb", .fields = FRESH HTML, .body = "Log in");
    serve("/1.deb", .fields = FRESH, .status = 404);
    serve("/2.deb", .fields = FRESH);
    for (int i = 0; i < 3; i++)
        assert_cache_status(fetch_at("a.cdn.test", text("/%d.deb", i)), "stored");
    configure(KEPT "list ignore_query *\n");
    proxy_reload(stage.proxy);
    serve("*", .body = "file");
    for (int i = 0; i < 3; i++) {
        assert_body(fetch_at("a.cdn.test", text("/%d.deb", i)), "file");
        assert_hit_with(fetch_at("a.cdn.test", text("/%d.deb", i)), "file");
    }
}

static void a_waiting_client_does_not_get_another_mirrors_error(void)
{
    stage_start(configure(ALIASED));
    struct gate *gate = gate_new();
    serve("/a.deb", .status = 404, .fields = FRESH, .gate = gate);
    struct client *first = client_open(stage.proxy);
    client_ask(first, "GET", url_at("a.cdn.test", "/a.deb"), "");
    gate_await(gate, 1);
    serve("/a.deb", .body = "file");
    struct client *second = client_open(stage.proxy);
    client_ask(second, "GET", url_at("b.cdn.test", "/a.deb"), "");
    assert_counter("waiting", 1);
    gate_open(gate);
    assert_status(client_read(first), 404);
    assert_body(client_read(second), "file");
}

static void clients_that_follow_a_redirect_still_share_one_fetch(void)
{
    stage_start(configure(ALIASED));
    serve("/a.deb", .status = 302, .fields = FRESH "Location: http://b.cdn.test/a.deb\r\n");
    assert_status(fetch_at("a.cdn.test", "/a.deb"), 302);
    struct gate *gate = gate_new();
    serve("/a.deb", .body = "file", .gate = gate);
    const char *url = url_at("b.cdn.test", "/a.deb");
    struct client *clients[3];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        clients[i] = client_open(stage.proxy);
        client_ask(clients[i], "GET", url, "");
    }
    assert_counter("waiting", 2);
    gate_open(gate);
    for (size_t i = 0; i < COUNT_OF(clients); i++)
        assert_body(client_read(clients[i]), "file");
    assert_fetches("/a.deb", 2);
}

static void nocache_replaces_a_bad_copy(void)
{
    stage_start(configure("config rule\nlist host b.test\noption lifetime 1h\n" ALIASED
                          "list ignore_query *\n"));
    static const char *const hosts[] = {"a.cdn.test", "b.test"};
    for (size_t i = 0; i < COUNT_OF(hosts); i++) {
        serve(CHUNK, .etag = "\"1\"", .body = "fxle");
        assert_miss(fetch_at(hosts[i], CHUNK));
        serve(CHUNK, .etag = "\"1\"", .body = "file");
        assert_body(fetch_at(hosts[i], CHUNK "?nocache=1"), "file");
        assert_hit_with(fetch_at(hosts[i], CHUNK), "file");
        serve(CHUNK, .fields = HTML, .body = "Log in");
        assert_body(fetch_at(hosts[i], CHUNK "?nocache=1"), "Log in");
        assert_hit_with(fetch_at(hosts[i], CHUNK), "file");
    }
    assert_hit(fetch_at("a.cdn.test", CHUNK "?nocache=0"));
}

static void a_reload_mends_a_copy_whatever_its_date(void)
{
    stage_start(configure(ALIASED));
    serve("/a.deb", .last_modified = DATE, .body = "junk");
    assert_miss(fetch_at("a.cdn.test", "/a.deb"));
    serve("/a.deb", .last_modified = DATE, .etag = "\"1\"", .body = "file");
    assert_body(get(stage.proxy, url_at("a.cdn.test", "/a.deb"), RELOAD), "file");
    assert_no_field(received("/a.deb"), "If-Modified-Since");
    assert_hit_with(fetch_at("b.cdn.test", "/a.deb"), "file");
    assert_validated(get(stage.proxy, url_at("a.cdn.test", "/a.deb"), RELOAD));
}

static void an_agent_keeps_no_impostor_and_can_mend(void)
{
    stage_start(configure("config rule\nlist host *\noption lifetime 1h\n"));
    struct proxy *agent = agent_start("");
    serve("/a.deb", .fields = FRESH HTML, .body = "Log in");
    assert_body(get(agent, url_of("/a.deb"), ""), "Log in");
    serve("/a.deb", .fields = FRESH, .body = "fxle");
    assert_body(get(agent, url_of("/a.deb"), ""), "fxle");
    wlan_settle(agent);
    serve("/a.deb", .fields = FRESH, .body = "file");
    assert_body(get(agent, url_of("/a.deb?nocache=1"), ""), "file");
    assert_body(get(agent, url_of("/a.deb"), ""), "file");
    assert_fetches("/a.deb", 3);
}

static void mirrors_do_not_share_an_index(void)
{
    stage_start(configure(ALIASED));
    static const char *const indexes[] = {"/dists/a/InRelease", "/c/msdownload/authrootstl.cab"};
    for (size_t i = 0; i < COUNT_OF(indexes); i++) {
        serve(indexes[i], .last_modified = DATE, .body = "new");
        assert_miss(fetch_at("a.cdn.test", indexes[i]));
        serve(indexes[i], .last_modified = DATE, .body = "old");
        assert_body(fetch_at("b.cdn.test", indexes[i]), "old");
        assert_validated(fetch_at("b.cdn.test", indexes[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(only_the_file_is_shared_under_an_alias),
        SCENARIO(only_the_file_gets_a_lifetime),
        SCENARIO(a_redirect_to_an_ignored_parameter_is_no_loop),
        SCENARIO(real_pages_keep_their_lifetime_but_listings_of_mirrors_do_not),
        SCENARIO(an_impostor_that_is_stored_already_is_not_served),
        SCENARIO(a_waiting_client_does_not_get_another_mirrors_error),
        SCENARIO(clients_that_follow_a_redirect_still_share_one_fetch),
        SCENARIO(nocache_replaces_a_bad_copy),
        SCENARIO(a_reload_mends_a_copy_whatever_its_date),
        SCENARIO(an_agent_keeps_no_impostor_and_can_mend),
        SCENARIO(mirrors_do_not_share_an_index),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
