/* Seeded runs of ranges, aborts, breaks and new versions, in which every byte is checked. */
#include "tests/harness/harness.h"

#include <stdatomic.h>

#define SIZE (3 * MIB + 12345)
#define CLIENTS 4
#define STEPS 250
#define PARTS_MAX 12
#define PART_HEAD                                                                            \
    "\r\n--%s\r\nContent-Type: a/b\r\nContent-Range: bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64 \
    "\r\n\r\n"

struct ranges {
    size_t count; /* 0 for the whole */
    uint64_t first[PARTS_MAX], last[PARTS_MAX];
};

struct world {
    atomic_uint version, requests;
    uint64_t dice;
    bool breaks, changes, takes_one_range;
    const char *flags, *control;
    unsigned agents;
};

struct download {
    struct client *client;
    struct ranges ranges;
    struct buffer wanted;
    size_t checked;
    unsigned version; /* 0 until the head has been read */
};

static uint64_t roll(uint64_t *dice, uint64_t sides)
{
    *dice = *dice * UINT64_C(6364136223846793005) + 1442695040888963407;
    return (*dice >> 33) % sides;
}

static void add_bytes(struct buffer *body, unsigned version, uint64_t first, uint64_t last)
{
    for (char piece[4096]; first <= last; first += sizeof piece) {
        size_t length = (size_t)MIN_OF(sizeof piece, last + 1 - first);
        generate(version, first, piece, length);
        buffer_add(body, piece, length);
    }
}

static struct buffer body_of(const struct ranges *ranges, unsigned version, const char *boundary)
{
    struct buffer body = {0};
    if (!ranges->count)
        add_bytes(&body, version, 0, SIZE - 1);
    for (size_t i = 0; i < ranges->count; i++) {
        if (ranges->count > 1)
            buffer_printf(&body, PART_HEAD, boundary, ranges->first[i], ranges->last[i],
                          (uint64_t)SIZE);
        add_bytes(&body, version, ranges->first[i], ranges->last[i]);
    }
    if (ranges->count > 1)
        buffer_printf(&body, "\r\n--%s--\r\n", boundary);
    return body;
}

static bool answer(struct wire *wire, const struct message *request, void *context)
{
    struct world *world = context;
    unsigned version = world->version;
    struct ranges ranges = {0};
    const char *asked = field(request, "Range");
    for (char *at = asked ? strchr(asked, '=') : NULL; at && *at; ranges.count++) {
        ranges.first[ranges.count] = strtoull(at + 1, &at, 10);
        ranges.last[ranges.count] = strtoull(at + 1, &at, 10);
    }
    if (world->takes_one_range)
        ranges.count = MIN_OF(ranges.count, 1);
    const char *kind = "Content-Type: a/b\r\n";
    if (ranges.count == 1)
        kind = text("%sContent-Range: bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64 "\r\n", kind,
                    ranges.first[0], ranges.last[0], (uint64_t)SIZE);
    else if (ranges.count)
        kind = "Content-Type: multipart/byteranges; boundary=edge\r\n";

    struct buffer body = body_of(&ranges, version, "edge");
    uint64_t dice = ++world->requests;
    size_t sent = body.length;
    if (world->breaks && sent > 1000 && roll(&dice, 3) == 0)
        sent = 500 + (size_t)roll(&dice, sent - 500);
    bool is_whole =
        wire_send_text(
            wire, text("HTTP/1.1 %d OK\r\n%sETag: \"%u\"\r\n%sContent-Length: %zu\r\n\r\n",
                       ranges.count ? 206 : 200, world->control, version, kind, body.length)) &&
        wire_send(wire, body.data, sent) && sent == body.length;
    buffer_free(&body);
    return is_whole;
}

static void begin(struct world *world, struct download *download, const struct proxy *via)
{
    static const size_t counts[] = {0, 1, 1, 1, 1, 2, 5, PARTS_MAX};
    static const uint64_t lengths[] = {1, 100, 5000, 200000, MIB, SIZE};
    static const uint64_t grains[] = {1, 64 * KIB, MIB};
    uint64_t *dice = &world->dice;
    struct ranges *ranges = &download->ranges;
    ranges->count = counts[roll(dice, COUNT_OF(counts))];
    const char *value = "Range: bytes=";
    for (size_t i = 0; i < ranges->count; i++) {
        uint64_t share = SIZE / ranges->count;
        uint64_t grain = grains[roll(dice, COUNT_OF(grains))];
        uint64_t skip = roll(dice, share) / grain * grain;
        uint64_t length = lengths[roll(dice, COUNT_OF(lengths))];
        ranges->first[i] = i * share + skip;
        ranges->last[i] = ranges->first[i] + MIN_OF(length, share - skip) - 1;
        value = text("%s%s%" PRIu64 "-%" PRIu64, value, i ? "," : "", ranges->first[i],
                     ranges->last[i]);
    }
    download->client = client_open(via);
    client_ask(download->client, "GET", url_of("/file"),
               ranges->count ? text("%s\r\n", value) : "");
}

static void end(struct download *download)
{
    client_close(download->client);
    buffer_free(&download->wanted);
    *download = (struct download){0};
}

static void read_head(struct download *download)
{
    const struct message *reply = client_read_head(download->client);
    assert_status(reply, download->ranges.count ? 206 : 200);
    download->version = (unsigned)strtoul(field(reply, "ETag") + 1, NULL, 10);
    const char *boundary = strchr(field(reply, "Content-Type"), '=');
    download->wanted = body_of(&download->ranges, download->version, boundary ? boundary + 1 : "");
    assert_field(reply, "Content-Length", text("%zu", download->wanted.length));
}

/* Only a response whose version the origin has dropped may be cut. */
static void read_on(const struct world *world, struct download *download, size_t length)
{
    if (!download->version)
        read_head(download);
    struct wire *wire = &download->client->wire;
    size_t goal = download->checked + MIN_OF(length, download->wanted.length - download->checked);
    while (download->checked < goal && (wire->unread.length || wire_fill(wire))) {
        size_t count = MIN_OF(wire->unread.length, download->wanted.length - download->checked);
        assert_memory_equal(wire->unread.data, download->wanted.data + download->checked, count);
        buffer_consume(&wire->unread, count);
        download->checked += count;
    }
    if (download->checked < goal && (wire->timed_out || download->version == world->version))
        scene_fail("%s after %zu bytes of\n%s", wire->timed_out ? "stuck" : "cut",
                   download->checked, download->client->reply->head);
    if (download->checked < goal || download->checked == download->wanted.length)
        end(download);
}

/* WLANCACHE_SEED picks another run. */
static void run(struct world plan)
{
    struct world *world = scene_allocate(sizeof *world);
    memcpy(world, &plan, sizeof plan);
    const char *seed = getenv("WLANCACHE_SEED");
    world->dice = seed ? strtoull(seed, NULL, 10) : 1;
    world->version = 1;
    world->control = plan.control ? plan.control : FRESH;
    stage_start(plan.flags);
    serve("/file", .handler = answer, .context = world);
    const struct proxy *ways[3] = {stage.proxy};
    for (unsigned i = 1; i <= plan.agents; i++)
        ways[i] = agent_start("");

    struct download downloads[CLIENTS] = {0};
    for (int step = 0; step < STEPS; step++) {
        struct download *download = &downloads[roll(&world->dice, CLIENTS)];
        uint64_t action = roll(&world->dice, 20);
        if (!download->client)
            begin(world, download, ways[roll(&world->dice, plan.agents + 1)]);
        else if (action < 4)
            end(download);
        else if (action < 6 && plan.changes)
            world->version++;
        else
            read_on(world, download, action < 10 ? 100000 : SIZE_MAX);
    }
    for (size_t i = 0; i < CLIENTS; i++)
        if (downloads[i].client)
            read_on(world, &downloads[i], SIZE_MAX);
}

static void with_a_small_cache_and_breaks(void)
{
    run((struct world){.flags = "--cache-size 2M", .breaks = true});
}

static void with_new_versions(void)
{
    run((struct world){.flags = "--cache-size 3M", .breaks = true, .changes = true});
}

static void with_new_versions_that_are_validated(void)
{
    run((struct world){.flags = "", .control = "Cache-Control: no-cache\r\n", .changes = true});
}

static void with_an_origin_that_takes_one_range(void)
{
    run((struct world){.flags = "--cache-size 2M", .breaks = true, .takes_one_range = true});
}

static void with_peers_that_hold_the_parts(void)
{
    run((struct world){.flags = TINY_AP, .breaks = true, .agents = 2});
}

static void with_peers_and_new_versions(void)
{
    run((struct world){.flags = TINY_AP, .changes = true, .agents = 2});
}

static void with_little_memory(void)
{
    run((struct world){.flags = "--cache-size 2M --buffer-size 2M", .breaks = true});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(with_a_small_cache_and_breaks),
        SCENARIO(with_new_versions),
        SCENARIO(with_new_versions_that_are_validated),
        SCENARIO(with_an_origin_that_takes_one_range),
        SCENARIO(with_peers_that_hold_the_parts),
        SCENARIO(with_peers_and_new_versions),
        SCENARIO(with_little_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
