/* What a proxy needs of its default policy, at real sizes and with the default fading. */
#include "lib/base/map.h"
#include "tests/cache/rig.h"

#define CAPACITY (64 * MIB)
#define DAY_SECONDS 86400
#define NEW_KEYS 1000000

static void open_default(struct rig *rig)
{
    rig_open(rig, policy_find(POLICY_DEFAULT_NAME), CAPACITY);
    cache_set_fade_window(rig->cache, DAY_SECONDS);
    cache_advance(rig->cache, 0);
}

/* Requests `count` keys in a row, and returns how many were hits. */
static uint64_t request(struct rig *rig, uint64_t first, uint64_t count, uint32_t size)
{
    uint64_t hits = 0;
    for (uint64_t key = first; key < first + count; key++) {
        if (cache_access(rig->cache, key, NULL) == CACHE_AP)
            hits++;
        else
            cache_offer(rig->cache, key, size, CACHE_AP);
    }
    return hits;
}

static void a_new_file_displaces_what_was_used_once_whatever_the_sizes(void **state)
{
    (void)state;
    const uint32_t sizes[] = {100, 4 * KIB, MIB};
    for (size_t old = 0; old < COUNT_OF(sizes); old++) {
        for (size_t fresh = 0; fresh < COUNT_OF(sizes); fresh++) {
            struct rig rig;
            open_default(&rig);
            request(&rig, 0, CAPACITY / sizes[old], sizes[old]);
            assert_int_equal(request(&rig, NEW_KEYS, 50, sizes[fresh]), 0);
            assert_int_equal(request(&rig, NEW_KEYS, 50, sizes[fresh]), 50);
            rig_close(&rig);
        }
    }
}

static void a_newcomer_gets_into_a_cache_of_favourites(void **state)
{
    (void)state;
    struct rig rig;
    open_default(&rig);
    for (int round = 0; round < 5; round++)
        request(&rig, 0, CAPACITY / (4 * KIB), 4 * KIB);
    assert_int_equal(request(&rig, NEW_KEYS, 1, MIB), 0);
    assert_int_equal(request(&rig, NEW_KEYS, 1, MIB), 1);
    rig_close(&rig);
}

static void a_long_download_spares_what_was_used_twice(void **state)
{
    (void)state;
    struct rig rig;
    open_default(&rig);
    for (int round = 0; round < 2; round++) {
        request(&rig, 0, 50, MIB);
        request(&rig, 50, 5000, 100);
    }
    /* 6 GiB at about 1 Mbit/s, which takes 14 hours. */
    for (uint64_t slice = 0; slice < 6 * GIB / MIB; slice++) {
        cache_advance(rig.cache, slice * 8200);
        request(&rig, NEW_KEYS + slice, 1, MIB);
    }
    assert_int_equal(request(&rig, 0, 50, MIB), 50);
    assert_int_equal(request(&rig, 50, 5000, 100), 5000);
    rig_close(&rig);
}

static void old_favourites_give_way_in_time(void **state)
{
    (void)state;
    struct rig rig;
    open_default(&rig);
    /* 8 accesses and a factor of 3 for the size are under five halvings, of 32 days each. */
    for (uint64_t i = 0; i < 8 * CAPACITY / (4 * KIB); i++)
        request(&rig, mix_bits(i) % (CAPACITY / (4 * KIB)), 1, 4 * KIB);
    cache_advance(rig.cache, UINT64_C(160000) * DAY_SECONDS);
    request(&rig, NEW_KEYS, 50, MIB);
    assert_int_equal(request(&rig, NEW_KEYS, 50, MIB), 50);
    rig_close(&rig);
}

static void a_lesson_displaces_favourites_that_have_twice_its_uses(void **state)
{
    (void)state;
    struct rig rig;
    open_default(&rig);
    for (int round = 0; round < 50; round++)
        request(&rig, 0, CAPACITY / (256 * KIB), 256 * KIB);
    uint64_t hits = 0;
    for (int pupil = 0; pupil < 25; pupil++)
        hits += request(&rig, NEW_KEYS, 40, 256 * KIB);
    /* The favourites keep their place for a few pupils, until they are overdue. */
    assert_in_range(hits, 18 * 40, 24 * 40);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_file_displaces_what_was_used_once_whatever_the_sizes),
        cmocka_unit_test(a_newcomer_gets_into_a_cache_of_favourites),
        cmocka_unit_test(a_long_download_spares_what_was_used_twice),
        cmocka_unit_test(old_favourites_give_way_in_time),
        cmocka_unit_test(a_lesson_displaces_favourites_that_have_twice_its_uses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
