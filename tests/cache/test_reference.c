/* Seeded random events, after each of which the cache must agree with the plain reference. */
#include "tests/cache/reference.h"
#include "tests/cache/rig.h"

#include <string.h>

#define STEPS 9000
#define STEPS_PER_WINDOW 1000 /* eight halvings, so that no count is rounded */

struct run {
    struct rig rig;
    struct reference reference;
    uint64_t random;
};

static uint32_t below(struct run *run, uint32_t bound)
{
    run->random = run->random * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(run->random >> 33) % bound;
}

static void offer(struct run *run, size_t key, uint16_t requester)
{
    uint32_t size = 1 + below(run, below(run, 10) ? 8 : 120);
    assert_int_equal(cache_offer(run->rig.cache, key, size, requester),
                     reference_offer(&run->reference, key, size, requester));
}

static void request(struct run *run, size_t key, uint16_t requester)
{
    struct object *object = &run->reference.objects[key];
    reference_access(&run->reference, key);
    assert_int_equal(cache_access(run->rig.cache, key, NULL),
                     object->held ? object->holder : CACHE_NOWHERE);
    if (!object->held)
        offer(run, key, requester);
}

static void set_capacity(struct run *run, uint16_t holder, uint64_t bytes)
{
    cache_set_capacity(run->rig.cache, holder, bytes);
    reference_set_capacity(&run->reference, holder, bytes);
}

static void random_event(struct run *run)
{
    struct cache *cache = run->rig.cache;
    size_t key = below(run, 1 + below(run, REFERENCE_KEYS));
    uint16_t holder = (uint16_t)below(run, REFERENCE_HOLDERS);
    struct object *object = &run->reference.objects[key];
    uint32_t kind = below(run, 100);
    if (kind < 80) {
        request(run, key, holder);
    } else if (kind < 84) {
        cache_write(cache, key);
        reference_update(&run->reference, key, true);
    } else if (kind < 90) {
        cache_update(cache, key);
        reference_update(&run->reference, key, false);
    } else if (kind < 93) {
        cache_mark_invalid(cache, key);
        object->invalid = true;
    } else if (kind < 95) {
        assert_int_equal(cache_remove(cache, key), object->held ? object->holder : CACHE_NOWHERE);
        object->held = false;
    } else if (kind < 98) {
        offer(run, key, holder);
    } else if (kind < 99) {
        cache_evict_one(cache);
        reference_evict_one(&run->reference);
    } else {
        set_capacity(run, holder, below(run, 400));
    }
}

static void compare_holder(struct run *run, uint16_t holder)
{
    struct cache_usage usage = cache_usage(run->rig.cache, holder);
    struct cache_usage expected = reference_usage(&run->reference, holder);
    assert_true(usage.bytes <= usage.capacity);
    assert_int_equal(usage.bytes, expected.bytes);
    assert_int_equal(usage.items, expected.items);
    struct cache_item item;
    for (size_t cursor = 0; cache_next_item(run->rig.cache, holder, &cursor, &item);) {
        const struct object *object = &run->reference.objects[item.key];
        assert_true(object->held && object->holder == holder && object->invalid == item.invalid);
        expected.bytes -= item.size;
    }
    assert_int_equal(expected.bytes, 0);
}

static void compare(struct run *run)
{
    struct buffer *expected = &run->reference.evicted;
    assert_int_equal(run->rig.evicted.length, expected->length);
    assert_memory_equal(buffer_text(&run->rig.evicted), buffer_text(expected), expected->length);
    buffer_clear(&run->rig.evicted);
    buffer_clear(expected);
    assert_true(cache_totals(run->rig.cache).items <= run->reference.item_limit);
    for (uint16_t holder = 0; holder < REFERENCE_HOLDERS; holder++)
        compare_holder(run, holder);
}

static void end_window(struct run *run, uint64_t window)
{
    cache_advance(run->rig.cache, window * 1000);
    for (size_t key = 0; key < REFERENCE_KEYS; key++) {
        run->reference.objects[key].accesses /= 2;
        run->reference.objects[key].updates /= 2;
        run->reference.objects[key].writes /= 2;
    }
}

/* The seed's lowest bits choose fading and a tight item limit. */
static void run_seed(const char *policy, uint64_t seed)
{
    struct run run = {
        .reference = {.policy = policy, .item_limit = seed & 2 ? 50 : REFERENCE_KEYS},
        .random = seed,
    };
    rig_open(&run.rig, policy_find(policy), 0);
    /* No peer joins, so tiered placement must act as logical does. */
    cache_set_placement(run.rig.cache, seed > 4 ? CACHE_TIERED : CACHE_LOGICAL);
    cache_set_item_limit(run.rig.cache, run.reference.item_limit);
    cache_set_fade_window(run.rig.cache, 1);
    cache_advance(run.rig.cache, 0);
    set_capacity(&run, CACHE_AP, 300);
    for (uint64_t step = 1; step < STEPS; step++) {
        if (seed & 1 && step % STEPS_PER_WINDOW == 0)
            end_window(&run, step / STEPS_PER_WINDOW);
        random_event(&run);
        compare(&run);
    }
    assert_true(cache_totals(run.rig.cache).evictions > 100);
    buffer_free(&run.reference.evicted);
    rig_close(&run.rig);
}

/* The default learns as it goes, so it is held to its results instead: see test_default.c. */
static void every_fixed_policy_agrees_with_the_reference(void **state)
{
    (void)state;
    for (size_t i = 0; i < policy_count(); i++)
        for (uint64_t seed = 1; seed <= 6; seed++)
            if (strcmp(policy_name(i), POLICY_DEFAULT_NAME) != 0)
                run_seed(policy_name(i), seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_fixed_policy_agrees_with_the_reference),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
