/* A cache that is full of old favourites gives way to what a class opens today. */
#include "tests/harness/harness.h"

#define FAVOURITES 100
#define PUPILS 25
#define PAGES 20
#define PAGE_BYTES 150000

/* Returns how many copies of the lesson crossed the uplink. */
static double teach(uint64_t video_size)
{
    stage_start("--cache-size 16M");
    serve("*", .fields = FRESH, .size = PAGE_BYTES);
    serve("/video", .fields = FRESH, .size = video_size, .etag = "\"1\"", .ranges = true);
    for (int round = 0; round < 10; round++)
        for (int i = 0; i < FAVOURITES; i++)
            assert_status(fetch(text("/old%d", i), ""), 200);
    wlan_settle(stage.proxy);

    uint64_t before = origin_body_bytes(stage.origin);
    for (int pupil = 0; pupil < PUPILS; pupil++) {
        uint64_t spent = origin_body_bytes(stage.origin);
        for (int i = 0; i < PAGES; i++)
            assert_generated(fetch(text("/new%d", i), ""), 0, PAGE_BYTES);
        assert_generated(fetch("/video", ""), 0, video_size);
        wlan_settle(stage.proxy);
        if (pupil >= PUPILS / 2)
            assert_int_equal(origin_body_bytes(stage.origin), spent);
    }
    return (double)(origin_body_bytes(stage.origin) - before) /
           (double)((uint64_t)PAGES * PAGE_BYTES + video_size);
}

static void a_lesson_with_a_video_crosses_the_uplink_only_a_few_times(void)
{
    double copies = teach(7 * MIB);
    print_message("%.1f copies for %d pupils\n", copies, PUPILS);
    assert_true(copies <= 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(a_lesson_with_a_video_crosses_the_uplink_only_a_few_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
