/* What verify.c assumes of LMDB's pages holds for this version, and for no other. */
#include "tests/store/fixture.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <lmdb.h>
#include <unistd.h>

#define RECORDS 500

static bool is_from_the_future;

char *mdb_version(int *major, int *minor, int *patch)
{
    char *(*real)(int *, int *, int *) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "mdb_version");
    char *words = real(major, minor, patch);
    *major += is_from_the_future;
    return words;
}

/* Returns how many records are left after the pages' numbers have been moved from their place. */
static size_t reopen_with_other_headers(void)
{
    open_store(64 * MIB);
    for (uint64_t key = 1; key <= RECORDS; key++)
        put_record(key, 100);
    close_store();
    int fd = open(path_of("wlancache.index"), O_RDWR);
    size_t size = (size_t)sysconf(_SC_PAGESIZE);
    const size_t other = SIZE_MAX;
    for (size_t page = 2, word = 0; pread(fd, &word, sizeof word, (off_t)(page * size)) > 0; page++)
        if (word == page)
            assert_int_equal(pwrite(fd, &other, sizeof other, (off_t)(page * size)), sizeof other);
    close(fd);
    capture_log();
    open_store(64 * MIB);
    count_logged("");
    return count_entries(STORE_RECORDS);
}

static void the_installed_version_is_checked_page_by_page(void **state)
{
    (void)state;
    assert_int_equal(reopen_with_other_headers(), 0);
}

static void an_unknown_layout_does_not_empty_the_cache(void **state)
{
    (void)state;
    is_from_the_future = true;
    assert_int_equal(reopen_with_other_headers(), RECORDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(the_installed_version_is_checked_page_by_page),
        STORE_TEST(an_unknown_layout_does_not_empty_the_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
