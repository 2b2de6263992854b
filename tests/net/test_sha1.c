#include "lib/net/duplex/sha1.h"
#include "tests/base/support.h"

#include <sodium.h>
#include <string.h>

static void expect_digest(const char *data, size_t length, const char *expected)
{
    uint8_t digest[SHA1_SIZE];
    char text[2 * SHA1_SIZE + 1];
    sha1(data, length, digest);
    assert_string_equal(sodium_bin2hex(text, sizeof text, digest, sizeof digest), expected);
}

TEST(digests_match_sha1sum_around_the_padding_limits)
{
    char letters[1000];
    memset(letters, 'a', sizeof letters);
    expect_digest("abc", 3, "a9993e364706816aba3e25717850c26c9cd0d89d");
    expect_digest(letters, 0, "da39a3ee5e6b4b0d3255bfef95601890afd80709");
    expect_digest(letters, 55, "c1c8bbdc22796e28c0e15163d20899b65621d65a");
    expect_digest(letters, 56, "c2db330f6083854c99d4b5bfb6e8f29f201be699");
    expect_digest(letters, 63, "03f09f5b158a7a8cdad920bddc29b81c18a551f5");
    expect_digest(letters, 64, "0098ba824b5c16427bd7a1122a5a442a25ec644d");
    expect_digest(letters, 1000, "291e9a6c66994949b57ba5e650361e98fc36b1ba");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(digests_match_sha1sum_around_the_padding_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
