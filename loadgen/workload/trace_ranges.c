#include "loadgen/workload/trace_ranges.h"

#include "lib/base/map.h"

static uint64_t combine(uint64_t key, uint64_t detail)
{
    return mix_bits(mix_bits(key + 1) ^ detail);
}

static uint32_t *tally_of(struct ranges *ranges, uint64_t key)
{
    struct tally *tally = &ranges->tallies[key % (uint64_t)RANGES_TALLIES];
    if (tally->tag != (uint32_t)(key >> 32))
        *tally = (struct tally){.tag = (uint32_t)(key >> 32)};
    return &tally->count;
}

void ranges_identify(struct ranges *ranges, struct trace_record *record)
{
    if (record->is_update)
        ++*tally_of(ranges, record->key);
    if (!record->is_range || !record->is_cacheable)
        return;
    ranges->requests++;
    uint64_t version = combine(record->key, *tally_of(ranges, record->key));
    uint64_t walk = combine(version, record->size);
    uint32_t step = (*tally_of(ranges, combine(~walk, record->client)))++;
    uint32_t *known_steps = tally_of(ranges, walk);
    if (record->was_hit && *known_steps)
        step %= *known_steps;
    *known_steps = MAX_OF(*known_steps, step + 1);
    record->key = combine(walk, step);
}
