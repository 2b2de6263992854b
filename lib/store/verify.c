#include "lib/store/verify.h"

#include "lib/store/entry.h"
#include "lib/store/guard.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/*
 * Two checks go beyond LMDB's manual: a page starts with its own number, and each value in the tree
 * of free pages is a count and that many. Under a version that may differ, they are left out.
 */
#define FREE_TREE 0
#define META_PAGES 2

struct inspection {
    MDB_txn *snapshot;
    MDB_dbi tree;
    uint64_t file_bytes;
    MDB_cursor *entries, *free_lists;
    size_t page_size, page_count;
    uint8_t *seen_pages; /* one bit each */
};

static bool knows_layout(void)
{
    int major = 0;
    int minor = 0;
    int patch = 0;
    mdb_version(&major, &minor, &patch);
    return major == 0 && minor == 9 && patch < 70; /* from there on are its development branches */
}

/* No page may be free twice, or free and in use. */
static bool claim_page(struct inspection *inspection, size_t page)
{
    if (page < META_PAGES || page >= inspection->page_count)
        return false;
    uint8_t bit = (uint8_t)(1U << page % 8);
    bool was_seen = inspection->seen_pages[page / 8] & bit;
    inspection->seen_pages[page / 8] |= bit;
    return !was_seen;
}

static size_t word_at(const void *words, size_t position)
{
    size_t word = 0;
    memcpy(&word, (const char *)words + position * sizeof word, sizeof word);
    return word;
}

static bool free_pages_are_sound(struct inspection *inspection)
{
    MDB_val key;
    MDB_val list;
    int result = mdb_cursor_open(inspection->snapshot, FREE_TREE, &inspection->free_lists);
    while (!result && !(result = mdb_cursor_get(inspection->free_lists, &key, &list, MDB_NEXT))) {
        size_t count = word_at(list.mv_data, 0);
        if (key.mv_size != sizeof count || count >= list.mv_size / sizeof count)
            return false;
        for (size_t i = 1; i <= count; i++)
            if (!claim_page(inspection, word_at(list.mv_data, i)))
                return false;
    }
    return result == MDB_NOTFOUND;
}

static const char *page_of(const struct inspection *inspection, MDB_val key)
{
    return (const char *)key.mv_data - (uintptr_t)key.mv_data % inspection->page_size;
}

/* A walk never reads the keys of branch pages. Looking up both ends of each leaf tests them. */
static bool is_reachable(const struct inspection *inspection, MDB_val key)
{
    MDB_val value;
    return !key.mv_data || mdb_get(inspection->snapshot, inspection->tree, &key, &value) == 0;
}

static bool entries_are_sound(struct inspection *inspection, size_t expected_count)
{
    MDB_val key;
    MDB_val value;
    MDB_val previous = {0};
    size_t count = 0;
    int result = mdb_cursor_open(inspection->snapshot, inspection->tree, &inspection->entries);
    while (!result && !(result = mdb_cursor_get(inspection->entries, &key, &value, MDB_NEXT))) {
        struct entry entry;
        if (value.mv_size > inspection->file_bytes || !entry_decode(key, value, &entry) ||
            (count && memcmp(previous.mv_data, key.mv_data, ENTRY_KEY_SIZE) >= 0))
            return false;
        const char *page = page_of(inspection, key);
        if ((!count || page != page_of(inspection, previous)) &&
            !((!knows_layout() || claim_page(inspection, word_at(page, 0))) &&
              is_reachable(inspection, previous) && is_reachable(inspection, key)))
            return false;
        previous = key;
        count++;
    }
    return result == MDB_NOTFOUND && count == expected_count && is_reachable(inspection, previous);
}

static int inspect(void *context)
{
    struct inspection *inspection = context;
    MDB_envinfo info;
    MDB_stat tree;
    unsigned flags = 0;
    if (mdb_env_info(mdb_txn_env(inspection->snapshot), &info) ||
        mdb_stat(inspection->snapshot, inspection->tree, &tree) ||
        mdb_dbi_flags(inspection->snapshot, inspection->tree, &flags) || flags)
        return MDB_CORRUPTED;
    inspection->page_size = tree.ms_psize;
    /* Free pages at the end may never have been written, so the file can be a little short. */
    if (tree.ms_psize != MIN_OF((size_t)sysconf(_SC_PAGESIZE), 32768) ||
        info.me_last_pgno > inspection->file_bytes / tree.ms_psize + 16 * (uint64_t)BATCH_MAX)
        return MDB_CORRUPTED;
    inspection->page_count = info.me_last_pgno + 1;
    inspection->seen_pages = xcalloc(inspection->page_count / 8 + 1, 1);
    bool is_sound = tree.ms_branch_pages + tree.ms_leaf_pages + tree.ms_overflow_pages <
                        inspection->page_count &&
                    (!knows_layout() || free_pages_are_sound(inspection)) &&
                    entries_are_sound(inspection, tree.ms_entries);
    return is_sound ? 0 : MDB_CORRUPTED;
}

int verify_index(MDB_txn *snapshot, MDB_dbi tree, uint64_t file_bytes)
{
    struct inspection inspection = {.snapshot = snapshot, .tree = tree, .file_bytes = file_bytes};
    int result = guard_run(inspect, &inspection);
    mdb_cursor_close(inspection.entries);
    mdb_cursor_close(inspection.free_lists);
    free(inspection.seen_pages);
    return result;
}
