/* The URLs that need care on any host. Every request is checked, so nothing here allocates. */
#include "proxy/rules/rules.h"

#include "lib/http/syntax.h"

#include <string.h>

/* A pattern may have a star at one end. */
#define PATTERN(text)            \
    {                            \
        (text), sizeof(text) - 1 \
    }

/* clang-format off */
static const struct http_span index_names[] = {
    /* apt and opkg */
    PATTERN("InRelease"), PATTERN("Release"), PATTERN("Release.gpg"), PATTERN("Packages"),
    PATTERN("Packages.*"), PATTERN("Sources"), PATTERN("Sources.*"), PATTERN("Translation-*"),
    PATTERN("Contents-*"),
    /* apk, and dnf and zypper */
    PATTERN("APKINDEX.*"), PATTERN("packages.adb"), PATTERN("repomd.xml*"),
    /* pacman */
    PATTERN("*.db"), PATTERN("*.db.sig"), PATTERN("*.files"), PATTERN("*.files.sig"),
    /* Windows: the lists of trusted and revoked certificates, and the catalogue of updates */
    PATTERN("authrootstl.cab"), PATTERN("disallowedcertstl.cab"), PATTERN("pinrulesstl.cab"),
    PATTERN("authrootseq.txt"), PATTERN("wsusscn2.cab"),
};

/* Vendors and distributions use these names on their own hosts. */
static const struct http_span probe_names[] = {
    /* Android and Chromium */
    PATTERN("generate_204*"), PATTERN("generate204"), PATTERN("gen_204"),
    /* Apple, Windows and Kindle */
    PATTERN("hotspot-detect.html"), PATTERN("connecttest.txt"), PATTERN("ncsi.txt"),
    PATTERN("wifistub.html"), PATTERN("wifiredirect.html"),
    /* NetworkManager */
    PATTERN("check_network_status.txt"), PATTERN("hotspot.txt"), PATTERN("nm-check.txt"),
    PATTERN("connectivity-check"), PATTERN("connectivity-check.html"),
};

static const struct http_span probe_hosts[] = {
    /* Android's vendors, Ubuntu, GNOME, KDE, openSUSE and others name a host for the purpose. */
    PATTERN("connectivitycheck.*"), PATTERN("connectivity-check.*"), PATTERN("nmcheck.*"),
    PATTERN("networkcheck.*"), PATTERN("conncheck.*"), PATTERN("captiveportal.*"),
    PATTERN("network-test.debian.org"), PATTERN("ping.archlinux.org"), PATTERN("ping.manjaro.org"),
    PATTERN("204.pop-os.org"), PATTERN("ipv4.connman.net"), PATTERN("ipv6.connman.net"),
    /* Apple */
    PATTERN("captive.apple.com"), PATTERN("www.appleiphonecell.com"), PATTERN("www.itools.info"),
    PATTERN("www.ibook.info"), PATTERN("www.airport.us"), PATTERN("www.thinkdifferent.us"),
    /* Windows and Xbox, Firefox, and Amazon's devices */
    PATTERN("*.msftconnecttest.com"), PATTERN("*.msftncsi.com"),
    PATTERN("detectportal.firefox.com"), PATTERN("*captiveportal.com"),
    /* Nintendo, PlayStation and Steam */
    PATTERN("conntest.nintendowifi.net"), PATTERN("ctest.cdn.*"),
    PATTERN("ctest-dl-lp1.cdn.nintendo.net"), PATTERN("*.ctest.srv.nintendo.net"),
    PATTERN("ena.net.playstation.net"), PATTERN("get.net.playstation.net"),
    PATTERN("test.steampowered.com"), PATTERN("ipv6check-http.steamserver.net"),
    /* What people open to bring up a portal. */
    PATTERN("neverssl.com"), PATTERN("*.neverssl.com"),
};
/* clang-format on */

static bool matches(struct http_span name, struct http_span pattern)
{
    size_t fixed = pattern.length - 1;
    if (name.length < fixed)
        return false;
    if (pattern.text[0] == '*')
        return !memcmp(name.text + name.length - fixed, pattern.text + 1, fixed);
    return !memcmp(name.text, pattern.text, fixed) &&
           (pattern.text[fixed] == '*' ||
            (name.length == pattern.length && name.text[fixed] == pattern.text[fixed]));
}

static struct http_span path_of(const struct http_url *url)
{
    return (struct http_span){url->path, strcspn(url->path, "?")};
}

static bool name_is_among(struct http_span path, const struct http_span *patterns, size_t count)
{
    const char *slash = memrchr(path.text, '/', path.length);
    if (!slash)
        return false;
    struct http_span name = {slash + 1, path.length - (size_t)(slash + 1 - path.text)};
    for (size_t i = 0; i < count; i++)
        if (matches(name, patterns[i]))
            return true;
    return false;
}

static bool contains(struct http_span path, const char *part)
{
    return memmem(path.text, path.length, part, strlen(part)) != NULL;
}

bool is_package_index(const struct http_url *url)
{
    /*
     * A Release file lists everything under dists/, and only what is named by hash stays as it is.
     */
    struct http_span path = path_of(url);
    return (contains(path, "/dists/") || name_is_among(path, index_names, COUNT_OF(index_names))) &&
           !contains(path, "/by-hash/");
}

bool is_connectivity_probe(const struct http_url *url)
{
    struct http_span host = http_span_of(url->host);
    host.length -= host.length && host.text[host.length - 1] == '.';
    for (size_t i = 0; i < COUNT_OF(probe_hosts); i++)
        if (matches(host, probe_hosts[i]))
            return true;
    struct http_span path = path_of(url);
    return name_is_among(path, probe_names, COUNT_OF(probe_names)) ||
           http_span_is(path, "/library/test/success.html"); /* Apple's, on several hosts */
}

/* Apple's devices also probe with random paths. */
bool is_connectivity_prober(const char *user_agent)
{
    static const struct http_span apple = PATTERN("CaptiveNetworkSupport*");
    return user_agent && matches(http_span_of(user_agent), apple);
}
