#include "lib/cache/forecast.h"

#define YOUNGEST_AGE 32
/* A factor begins as if this many requests had borne out that of the wider class. */
#define AGE_PRIOR 4
#define CELL_PRIOR 4

#define REVISION_ACCESSES 32
#define KEYS_PER_REVISION_ACCESS 32
#define HALVING_ACCESSES_PER_KEY 8
#define HALVING_ACCESSES_MIN 4096
#define HALVING_ACCESSES_MAX (UINT32_C(1) << 20)

/* Fixed point. With the bound on halving, no product below overflows. */
#define FACTOR_ONE (UINT64_C(1) << 16)
#define FACTOR_MAX (UINT64_C(1) << 30)
#define REQUEST_ONE 256
/* Less than this is mostly noise, which would only shuffle the items. */
#define LOG_FACTOR_STEP (OCTAVE / 8)

static unsigned octaves_of(uint64_t number)
{
    return 63 - (unsigned)__builtin_clzll(number | 1);
}

int32_t forecast_logarithm(uint64_t number)
{
    unsigned octaves = octaves_of(number);
    return (int32_t)(octaves * OCTAVE + (uint8_t)(number << (63 - octaves) >> 55));
}

struct forecast_class forecast_classify(uint32_t uses, uint64_t age)
{
    return (struct forecast_class){
        (uint8_t)MIN_OF(octaves_of((uint64_t)uses * 3 / 2), FORECAST_USE_CLASSES - 1),
        (uint8_t)MIN_OF(octaves_of(1 + age / YOUNGEST_AGE), FORECAST_AGE_CLASSES - 1)};
}

static uint64_t bounded(uint64_t factor)
{
    return MIN_OF(MAX_OF(factor, 1), FACTOR_MAX);
}

static struct forecast_cell sum_of(const struct forecast_cell *cells, size_t count)
{
    struct forecast_cell sum = {0};
    for (size_t i = 0; i < count; i++) {
        sum.exposure += cells[i].exposure;
        sum.requests += cells[i].requests;
    }
    return sum;
}

/* A thin class leans on all of its age, and a thin age on the next younger one. */
static void estimate(const struct forecast *forecast, uint64_t exposure_unit,
                     uint64_t factors[FORECAST_AGE_CLASSES][FORECAST_USE_CLASSES])
{
    uint64_t of_age = FACTOR_ONE;
    for (size_t age = 0; age < FORECAST_AGE_CLASSES; age++) {
        struct forecast_cell all = sum_of(forecast->cells[age], FORECAST_USE_CLASSES);
        of_age = bounded((all.requests * FACTOR_ONE + AGE_PRIOR * of_age) * REQUEST_ONE /
                         (all.exposure / exposure_unit + (uint64_t)AGE_PRIOR * REQUEST_ONE));
        for (size_t uses = 0; uses < FORECAST_USE_CLASSES; uses++) {
            const struct forecast_cell *cell = &forecast->cells[age][uses];
            factors[age][uses] = of_age;
            if (!cell->exposure && !cell->requests)
                continue;
            uint64_t predicted = cell->exposure / exposure_unit * of_age / FACTOR_ONE;
            factors[age][uses] = bounded((cell->requests + CELL_PRIOR) * of_age * REQUEST_ONE /
                                         (predicted + (uint64_t)CELL_PRIOR * REQUEST_ONE));
        }
    }
}

static void revise(struct forecast *forecast)
{
    struct forecast_cell all = {0};
    for (size_t age = 0; age < FORECAST_AGE_CLASSES; age++) {
        struct forecast_cell row = sum_of(forecast->cells[age], FORECAST_USE_CLASSES);
        all.exposure += row.exposure;
        all.requests += row.requests;
    }
    if (!all.requests)
        return;
    uint64_t factors[FORECAST_AGE_CLASSES][FORECAST_USE_CLASSES];
    estimate(forecast, all.exposure / all.requests / REQUEST_ONE + 1, factors);
    for (size_t uses = 0; uses < FORECAST_USE_CLASSES; uses++) {
        /* An item is worth keeping through a quiet age if a busier one follows. */
        uint64_t later = 0;
        for (size_t age = FORECAST_AGE_CLASSES; age-- > 0;) {
            uint64_t own = factors[age][uses];
            later = later > own ? own + (later - own) / 2 : own;
            int32_t logarithm = forecast_logarithm(later) - forecast_logarithm(FACTOR_ONE);
            forecast->cells[age][uses].log_factor = logarithm / LOG_FACTOR_STEP * LOG_FACTOR_STEP;
        }
    }
}

static void halve(struct forecast *forecast)
{
    for (size_t age = 0; age < FORECAST_AGE_CLASSES; age++) {
        for (size_t uses = 0; uses < FORECAST_USE_CLASSES; uses++) {
            forecast->cells[age][uses].exposure /= 2;
            forecast->cells[age][uses].requests /= 2;
        }
    }
}

void forecast_tick(struct forecast *forecast, uint32_t known_keys)
{
    if (++forecast->since_revision >= REVISION_ACCESSES + known_keys / KEYS_PER_REVISION_ACCESS) {
        forecast->since_revision = 0;
        revise(forecast);
    }
    uint64_t period = HALVING_ACCESSES_MIN + (uint64_t)known_keys * HALVING_ACCESSES_PER_KEY;
    if (++forecast->since_halving >= MIN_OF(period, HALVING_ACCESSES_MAX)) {
        forecast->since_halving = 0;
        halve(forecast);
    }
}
