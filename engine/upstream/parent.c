#include "engine/upstream/parent.h"

#include "engine/state/state.h"
#include "lib/base/log.h"
#include "lib/net/clock.h"

#define REST_MS (10 * SECOND_MS)

static uint64_t retry_ms; /* 0 while it works */

bool parent_find(struct http_url *parent)
{
    return settings.parent && clock_now_ms() >= retry_ms &&
           !http_url_parse_authority(settings.parent, parent);
}

void parent_note_failure(enum failure failure)
{
    if (!retry_ms)
        log_warning("going direct, as the parent proxy is down. %s", failure_text(failure));
    retry_ms = clock_now_ms() + REST_MS;
}

void parent_note_answer(void)
{
    if (retry_ms)
        log_info("the parent proxy is back");
    retry_ms = 0;
}
