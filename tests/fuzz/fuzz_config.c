/* A config file: its encoding, UCI, each type of value, and what its rules make of a URL. */
#include "tests/fuzz/fuzz.h"

#include "engine/state/state.h"
#include "lib/base/log.h"
#include "proxy/rules/rules.h"

static void load(enum program program, char *path)
{
    char *arguments[] = {"fuzz", "--config", path, NULL};
    struct buffer message = {0};
    enum settings_outcome outcome = settings_load(&settings, program, 3, arguments, &message);
    if (outcome == SETTINGS_RUN) {
        REQUIRE(settings.listen.count && settings.buffer_size >= 2 * MIB);
        char *key = rules_key_of("http://a.test/b/c.deb?d=1&e");
        REQUIRE(fuzz_is_one_line(key));
        free(key);
    } else {
        REQUIRE(outcome == SETTINGS_ERROR && message.length && fuzz_is_one_line(message.data));
    }
    settings_free(&settings);
    buffer_free(&message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    log_set_level(LOG_LEVEL_ERROR);
    char *path = fuzz_file(data, size);
    load(PROGRAM_PROXY, path);
    load(PROGRAM_PEER, path);
    return 0;
}
