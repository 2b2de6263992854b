/*
 * Learns how far an item's count can be believed. Items fall into classes by how often they have
 * been used and how long ago. A class's factor is the requests that it really got, over those that
 * its counts predicted. Where popularity is steady every factor is near 1, which makes LFU; where
 * it passes, the factors fall with age, which makes LRU.
 */
#ifndef CACHE_FORECAST_H
#define CACHE_FORECAST_H

#include "lib/base/base.h"

#define FORECAST_USE_CLASSES 12
#define FORECAST_AGE_CLASSES 20
/* What doubling adds to a logarithm. */
#define OCTAVE 256

struct forecast_class {
    uint8_t uses, age;
};

/* Starts zeroed. */
struct forecast {
    struct forecast_cell {
        uint64_t exposure; /* the counts of its items, added up over time */
        uint32_t requests;
        int32_t log_factor;
    } cells[FORECAST_AGE_CLASSES][FORECAST_USE_CLASSES];
    uint32_t since_revision, since_halving; /* in accesses */
    uint32_t hand, draws;                   /* the policy's: where it has looked */
};

/* Close to OCTAVE times the binary logarithm; 0 for 0. */
int32_t forecast_logarithm(uint64_t number);
/* `age` is in the cache's events, so that the classes suit a busy cache and a quiet one alike. */
struct forecast_class forecast_classify(uint32_t uses, uint64_t age);

static inline struct forecast_cell *forecast_cell(struct forecast *forecast,
                                                  struct forecast_class class)
{
    return &forecast->cells[class.age][class.uses];
}

/* Once for each access to a known key. Now and then it works out the factors anew, and forgets a
 * little. */
void forecast_tick(struct forecast *forecast, uint32_t known_keys);

#endif
