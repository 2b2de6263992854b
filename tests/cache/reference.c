#include "tests/cache/rig.h"

#include "tests/cache/reference.h"

#include <string.h>

#define ALL_HOLDERS ((1U << REFERENCE_HOLDERS) - 1)

static bool is_policy(const struct reference *reference, const char *name)
{
    return strcmp(reference->policy, name) == 0;
}

/* A double is exact enough: the counts are small, and equal fractions round alike. */
static double score(const struct reference *reference, const struct object *object)
{
    double a = (double)object->accesses;
    double u = (double)object->updates;
    if (object->invalid || is_policy(reference, "lru"))
        return (double)object->used;
    if (is_policy(reference, "fifo"))
        return (double)object->stored;
    if (is_policy(reference, "mru"))
        return -(double)object->used;
    if (is_policy(reference, "mfu"))
        return -a;
    if (is_policy(reference, "laud"))
        return a - u;
    if (is_policy(reference, "lfu-da") || is_policy(reference, "gdsf"))
        return (double)object->aged;
    if (is_policy(reference, "clock") || is_policy(reference, "s3-fifo"))
        return (double)object->turn + (object->in_main ? 1e12 : 0);
    if (is_policy(reference, "ldf"))
        return 0;
    if (is_policy(reference, "size"))
        return -(double)object->size;
    if (is_policy(reference, "lfu") || !object->accesses)
        return a;
    if (is_policy(reference, "la2u"))
        return object->updates ? a / u : 1e12 + a;
    if (is_policy(reference, "urp"))
        return (a + (double)object->writes) * a / (a + u);
    assert_string_equal(reference->policy, "our");
    return a * a / (a + u);
}

static bool goes_before(const struct reference *reference, const struct object *a,
                        const struct object *b)
{
    if (a->invalid != b->invalid)
        return a->invalid;
    double difference = score(reference, a) - score(reference, b);
    return difference != 0 ? difference < 0 : a->used < b->used;
}

static bool is_at(const struct object *object, uint16_t holder)
{
    return object->held && !object->tried && object->holder == holder;
}

static struct object *lowest_at(struct reference *reference, uint16_t holder, bool only_main)
{
    struct object *least = NULL;
    for (size_t key = 0; key < REFERENCE_KEYS; key++) {
        struct object *object = &reference->objects[key];
        if (is_at(object, holder) && (object->in_main || !only_main) &&
            (!least || goes_before(reference, object, least)))
            least = object;
    }
    return least;
}

static struct object *farthest_at(struct reference *reference, uint16_t holder, int from)
{
    struct object *farthest = NULL;
    int most = -1;
    for (size_t key = 0; key < REFERENCE_KEYS; key++) {
        struct object *object = &reference->objects[key];
        int clockwise = (object->place - from + reference->ring_length) % reference->ring_length;
        int anticlockwise = reference->ring_length - clockwise;
        int half_steps = MIN_OF(2 * clockwise, 2 * anticlockwise + 1);
        if (is_at(object, holder) && half_steps > most) {
            most = half_steps;
            farthest = object;
        }
    }
    return farthest;
}

static struct object *clock_victim(struct reference *reference, uint16_t holder)
{
    for (;;) {
        struct object *object = lowest_at(reference, holder, false);
        if (!object->hits)
            return object;
        object->hits = 0;
        object->turn = ++reference->events;
    }
}

static struct object *s3_fifo_victim(struct reference *reference, uint16_t holder)
{
    for (;;) {
        uint64_t small = 0;
        for (size_t key = 0; key < REFERENCE_KEYS; key++)
            if (is_at(&reference->objects[key], holder) && !reference->objects[key].in_main)
                small += reference->objects[key].size;
        bool from_main = small * 10 < reference_usage(reference, holder).bytes;
        struct object *object = lowest_at(reference, holder, from_main);
        if (object->hits <= (from_main ? 0 : 1))
            return object;
        object->hits = from_main ? MIN_OF(object->hits, 3) - 1 : 0;
        object->in_main = true;
        object->turn = ++reference->events;
    }
}

static struct object *victim_at(struct reference *reference, uint16_t holder, int from)
{
    struct object *lowest = lowest_at(reference, holder, false);
    if (!lowest || lowest->invalid)
        return lowest;
    if (is_policy(reference, "ldf"))
        return farthest_at(reference, holder, from);
    if (is_policy(reference, "clock"))
        return clock_victim(reference, holder);
    return is_policy(reference, "s3-fifo") ? s3_fifo_victim(reference, holder) : lowest;
}

/* `holders` has a bit for each. `from` is the newcomer's place on the ring, or else 1. */
static struct object *least_of(struct reference *reference, unsigned holders, int from)
{
    struct object *least = NULL;
    for (uint16_t holder = 0; holder < REFERENCE_HOLDERS; holder++) {
        struct object *object = holders >> holder & 1 ? victim_at(reference, holder, from) : NULL;
        if (object && (!least || goes_before(reference, object, least)))
            least = object;
    }
    return least;
}

static void evict_object(struct reference *reference, struct object *object)
{
    object->held = false;
    if (!object->invalid) {
        reference->age = MAX_OF(reference->age, object->aged);
        object->ghost = object->in_main ? 0 : ++reference->ghosts;
    }
    encode_number(&reference->evicted, (uint64_t)(object - reference->objects), 1);
}

static void add_age(const struct reference *reference, struct object *object)
{
    bool per_byte = object->held && is_policy(reference, "gdsf");
    object->aged =
        reference->age + (per_byte ? object->accesses * MIB / object->size : object->accesses);
}

static void store(struct reference *reference, struct object *object)
{
    object->held = true;
    uint64_t items = 0;
    for (size_t key = 0; key < REFERENCE_KEYS; key++)
        items += reference->objects[key].held;
    object->in_main = is_policy(reference, "s3-fifo") && object->ghost &&
                      reference->ghosts - object->ghost < items;
    object->ghost = 0;
    object->hits = is_policy(reference, "clock");
    object->turn = ++reference->events;
    add_age(reference, object);
}

struct object *reference_meet(struct reference *reference, size_t key)
{
    struct object *object = &reference->objects[key];
    if (!object->place)
        object->place = ++reference->ring_length;
    return object;
}

void reference_access(struct reference *reference, size_t key)
{
    struct object *object = reference_meet(reference, key);
    object->accesses += CACHE_COUNT_ONE;
    object->used = ++reference->events;
    object->hits++;
    add_age(reference, object);
}

void reference_update(struct reference *reference, size_t key, bool is_write)
{
    struct object *object = reference_meet(reference, key);
    object->updates += CACHE_COUNT_ONE;
    object->writes += is_write ? CACHE_COUNT_ONE : 0;
}

struct cache_usage reference_usage(const struct reference *reference, uint16_t holder)
{
    struct cache_usage usage = {.capacity = reference->capacity[holder]};
    for (size_t key = 0; key < REFERENCE_KEYS; key++) {
        const struct object *object = &reference->objects[key];
        if (object->held && !object->tried && object->holder == holder) {
            usage.bytes += object->size;
            usage.items++;
        }
    }
    return usage;
}

static uint16_t holder_with_room(const struct reference *reference, unsigned holders, uint32_t size)
{
    for (uint16_t holder = 0; holder < REFERENCE_HOLDERS; holder++) {
        uint32_t items = 0;
        for (size_t key = 0; key < REFERENCE_KEYS; key++) {
            const struct object *object = &reference->objects[key];
            items += object->held && !(object->tried && object->holder == holder);
        }
        struct cache_usage usage = reference_usage(reference, holder);
        if ((holders >> holder & 1) && usage.bytes + size <= usage.capacity &&
            items < reference->item_limit)
            return holder;
    }
    return CACHE_NOWHERE;
}

uint16_t reference_offer(struct reference *reference, size_t key, uint32_t size, uint16_t requester)
{
    struct object *newcomer = reference_meet(reference, key);
    newcomer->held = newcomer->invalid = false;
    newcomer->size = size;
    newcomer->used = newcomer->stored = ++reference->events;
    unsigned holders = (size <= reference->capacity[CACHE_AP] ? 1U : 0) |
                       (size <= reference->capacity[requester] ? 1U << requester : 0);
    bool competes = is_policy(reference, "la2u") || is_policy(reference, "our") ||
                    is_policy(reference, "laud") || is_policy(reference, "urp");
    struct object *tried[REFERENCE_KEYS];
    size_t count = 0;
    while ((newcomer->holder = holder_with_room(reference, holders, size)) == CACHE_NOWHERE) {
        struct object *victim = least_of(reference, holders, newcomer->place);
        if (!victim || (competes && goes_before(reference, newcomer, victim)))
            break;
        victim->tried = true;
        tried[count++] = victim;
    }
    for (size_t i = 0; i < count; i++) {
        tried[i]->tried = false;
        if (tried[i]->holder == newcomer->holder)
            evict_object(reference, tried[i]);
    }
    if (newcomer->holder != CACHE_NOWHERE)
        store(reference, newcomer);
    return newcomer->holder;
}

void reference_evict_one(struct reference *reference)
{
    struct object *victim = least_of(reference, ALL_HOLDERS, 1);
    if (victim)
        evict_object(reference, victim);
}

void reference_set_capacity(struct reference *reference, uint16_t holder, uint64_t bytes)
{
    reference->capacity[holder] = bytes;
    while (reference_usage(reference, holder).bytes > bytes)
        evict_object(reference, least_of(reference, 1U << holder, 1));
}
