#include "tests/field/errand.h"

/* Twelve scripts, which the site compresses, and twelve pictures. The page counts what arrives. */
#define PUBLISH_PAGE                                                                            \
    "{\n"                                                                                       \
    "    echo '<!doctype html><link rel=icon href=data:,><script>let parts = 0</script>'\n"     \
    "    echo '<body onload=\"document.title = `${parts} parts`\">'\n"                          \
    "    for part in $(seq 12); do\n"                                                           \
    "        echo \"/* $(noise 20000 | base64) */ parts++\" > $part.js\n"                       \
    "        echo \"<script defer src=$part.js></script><img src=$part.png onload=parts++>\"\n" \
    "    done\n"                                                                                \
    "} > index.html\n"                                                                          \
    "noise 589824 | ffmpeg -loglevel warning -f rawvideo -pixel_format rgb24 \\\n"              \
    "    -video_size 128x128 -i - %d.png"

/* The scenario's user is root, at least of its namespace, and root may not have the sandbox. */
#define LOAD_PAGE                                                                             \
    "TMPDIR=$PWD chromium --headless --no-sandbox --disable-gpu --disable-dev-shm-usage \\\n" \
    "    --disable-background-networking --disable-component-update --no-first-run \\\n"      \
    "    --disable-features=HttpsUpgrades --password-store=basic --log-level=3 \\\n"          \
    "    ${http_proxy:+--proxy-server=${http_proxy%/}} --dump-dom $SITE/ > page"

static void chromium_loads_a_page(void)
{
    compare("Chromium", .publish = PUBLISH_PAGE, .run = LOAD_PAGE,
            .verify = "grep -q '<title>24 parts' page");
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(chromium_loads_a_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
