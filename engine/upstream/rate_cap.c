#include "engine/upstream/rate_cap.h"

#include "engine/state/state.h"
#include "lib/net/clock.h"
#include "lib/net/loop.h"

#define ROUND_MS 10
#define SAVED_MS 100 /* how much unused time may be made up for */

static struct list waiting = {&waiting, &waiting};
static int64_t waiting_count;
static int64_t pool; /* bytes not yet shared out; below 0 after fetches have ended in debt */
static uint64_t filled_ms;
static struct timer next_round;

static void fill_pool(void)
{
    uint64_t now = clock_now_ms();
    uint64_t earned = settings.fetch_rate * MIN_OF(now - filled_ms, SECOND_MS * 60) / SECOND_MS;
    int64_t most = (int64_t)(settings.fetch_rate * SAVED_MS / SECOND_MS) + waiting_count;
    pool = settings.fetch_rate ? MIN_OF(pool + (int64_t)earned, most) : 0;
    /* At a very low rate, a round earns less than a byte. */
    if (earned)
        filled_ms = now;
}

static void stop_waiting(struct rate_account *account)
{
    waiting_count -= rate_cap_must_wait(account);
    list_remove(&account->link);
}

static void share_out(struct timer *timer)
{
    fill_pool();
    int64_t share = pool > 0 && waiting_count ? pool / waiting_count : 0;
    LIST_EACH (node, &waiting) {
        struct rate_account *account = CONTAINER_OF(node, struct rate_account, link);
        account->allowance += share;
        pool -= share;
        if (account->allowance > 0 || !settings.fetch_rate) {
            stop_waiting(account);
            account->resume(account);
        }
    }
    if (waiting_count)
        timer_start(timer, ROUND_MS, share_out);
}

void rate_cap_charge(struct rate_account *account, size_t length)
{
    if (!settings.fetch_rate)
        return;
    account->allowance -= (int64_t)length;
    if (account->allowance > 0 || rate_cap_must_wait(account))
        return;
    list_append(&waiting, &account->link);
    waiting_count++;
    /* Even a lone fetch waits for a round, or it would take all before others could ask. */
    if (!timer_is_running(&next_round))
        timer_start(&next_round, ROUND_MS, share_out);
}

void rate_cap_end(struct rate_account *account)
{
    stop_waiting(account);
    pool += account->allowance;
    account->allowance = 0;
    if (!waiting_count)
        timer_stop(&next_round);
}
