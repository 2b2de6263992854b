#include "tests/field/errand.h"

static void curl_downloads_a_file(void)
{
    compare("curl", ONE_FILE(2500000), .run = "curl -fsSO $SITE/file");
}

static void curl_waits_for_a_slow_answer_without_a_validator(void)
{
    compare("curl, slow first byte",
            .publish = "noise 300000 > file\n"
                       "cat > slow.cgi <<'END'\n"
                       "#!/bin/sh\n"
                       "sleep 2.5\n"
                       "printf 'Cache-Control: max-age=600\\r\\n\\r\\n'\n"
                       "cat file\n"
                       "END\n"
                       "chmod +x slow.cgi",
            .run = "curl -fsS -o file $SITE/slow.cgi", .verify = "cmp file \"$ROOT/file\"",
            .herd_copies = 2);
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(curl_downloads_a_file),
        SCENARIO(curl_waits_for_a_slow_answer_without_a_validator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
