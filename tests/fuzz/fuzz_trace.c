/* A trace in any format ends, fails with one line of cause, and reads the same again. */
#include "tests/fuzz/fuzz.h"

#include "lib/base/map.h"
#include "loadgen/workload/trace.h"

#define MAX_GZIP_RATIO 1032

static uint64_t digest_of(struct trace *trace, size_t size, struct buffer *why)
{
    uint64_t digest = 0;
    struct trace_record record;
    for (size_t count = 1; trace_next(trace, &record, why); count++) {
        REQUIRE(count <= size * MAX_GZIP_RATIO);
        digest = mix_bits(digest ^ record.time_ms ^ record.key ^ record.size);
    }
    return digest;
}

static void read_twice(const struct trace_options *options, size_t size)
{
    struct buffer why = {0};
    struct trace *trace = trace_open(options, &why);
    REQUIRE(trace || why.length);
    if (trace) {
        uint64_t digest = digest_of(trace, size, &why);
        if (!why.length)
            REQUIRE(trace_rewind(trace, &why) && digest_of(trace, size, &why) == digest);
        trace_close(trace);
    }
    REQUIRE(fuzz_is_one_line(buffer_text(&why)));
    buffer_free(&why);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct trace_options options = {.trace.count = 1};
    options.trace.items[0] = fuzz_file(data, size);
    options.skip_bad_lines = size % 2;
    options.date_order = (choice_value)(size / 2 % (DATE_ORDER_YMD + 1));
    read_twice(&options, size);
    return 0;
}
