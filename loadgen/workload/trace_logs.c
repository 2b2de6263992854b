/* Access logs: Squid's, and the Common and Combined Log Formats. Either may have a prefix. */
#include "loadgen/workload/trace_fields.h"
#include "loadgen/workload/trace_lines.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Enough for syslog's date, host and tag, even after a relay has added its own. */
#define MAX_PREFIX_WORDS 24

enum squid_field {
    SQUID_TIME,
    SQUID_ELAPSED,
    SQUID_CLIENT,
    SQUID_RESULT,
    SQUID_SIZE,
    SQUID_METHOD,
    SQUID_URL,
    SQUID_USER,
    SQUID_FIELD_COUNT,
};

struct words {
    char *rest;
    size_t count;
    char *items[MAX_PREFIX_WORDS + SQUID_FIELD_COUNT];
};

static bool split_up_to(struct words *words, size_t count)
{
    while (words->count < count) {
        char *word = words->rest + strspn(words->rest, BLANKS);
        if (!*word)
            return false;
        words->rest = word + strcspn(word, BLANKS);
        if (*words->rest)
            *words->rest++ = '\0';
        words->items[words->count++] = word;
    }
    return true;
}

static bool is_number(const char *word)
{
    return !word[strspn(word, DIGITS ".")];
}

/* Returns the first of Squid's own words, or NULL. */
static char **skip_prefix(struct words *words)
{
    for (size_t i = 0; i <= MAX_PREFIX_WORDS && split_up_to(words, i + SQUID_RESULT + 1); i++) {
        char **fields = words->items + i;
        const char *result = fields[SQUID_RESULT];
        /* A tag may have no space after its colon. */
        char *colon = strrchr(fields[SQUID_TIME], ':');
        char *time = colon ? colon + 1 : fields[SQUID_TIME];
        if (isalpha((unsigned char)*result) && strchr(result, '/') && *time && is_number(time) &&
            is_number(fields[SQUID_ELAPSED] + (*fields[SQUID_ELAPSED] == '-')) &&
            (!colon || strchr(time, '.'))) {
            fields[SQUID_TIME] = time;
            return fields;
        }
    }
    return NULL;
}

bool squid_recognize(const char *line)
{
    char *copy = xstrdup(line);
    bool is_squid = skip_prefix(&(struct words){.rest = copy}) != NULL;
    free(copy);
    return is_squid;
}

bool squid_read_line(char *line, struct lines *lines, struct trace_record *record,
                     struct buffer *why)
{
    struct words words = {0};
    words.rest = line;
    char **fields = skip_prefix(&words);
    size_t prefix = fields ? (size_t)(fields - words.items) : 0;
    split_up_to(&words, prefix + SQUID_FIELD_COUNT);
    lines->fields = words.count - prefix;
    if (!fields || lines->fields <= SQUID_URL) {
        buffer_add_text(why,
                        "expected Squid's time, duration, client, result, size, method and URL");
        return false;
    }
    struct logged logged = {.client = fields[SQUID_CLIENT],
                            .method = fields[SQUID_METHOD],
                            .host = "",
                            .url = fields[SQUID_URL],
                            .result = fields[SQUID_RESULT]};
    const char *rest = read_digits(strchr(logged.result, '/') + 1, 999, &logged.status);
    if (!rest || *rest)
        return refuse("result", logged.result, "one such as TCP_MISS/200", why);
    interpret_request(&logged, record);
    return read_time(fields[SQUID_TIME], &lines->dates, &record->time_ms, why) &&
           read_size(fields[SQUID_SIZE], &record->size, why);
}

/* The quote before the status. Not every server escapes the quotes within a request. */
static char *find_request_end(const char *request)
{
    for (char *quote = strchr(request, '"'); quote; quote = strchr(quote + 1, '"')) {
        const char *status = quote + 1 + strspn(quote + 1, BLANKS);
        if (status > quote + 1 && strspn(status, DIGITS) == 3 && isblank((unsigned char)status[3]))
            return quote;
    }
    return NULL;
}

/* The bracket after the date, which the request follows. */
static char *find_date_end(const char *line)
{
    char *bracket = strchr(line, ']');
    while (bracket && bracket[1 + strspn(bracket + 1, BLANKS)] != '"')
        bracket = strchr(bracket + 1, ']');
    return bracket;
}

bool common_recognize(const char *line)
{
    const char *date_end = find_date_end(line);
    return date_end && memchr(line, '[', (size_t)(date_end - line)) &&
           find_request_end(strchr(date_end, '"') + 1);
}

/* They end in client, identity and user. Before them may be a virtual host, or syslog's tag. */
static void read_parties(struct words *words, struct logged *logged)
{
    split_up_to(words, COUNT_OF(words->items));
    logged->client = words->count ? words->items[words->count - MIN_OF(words->count, 3)] : "";
    const char *host = words->count > 3 ? words->items[words->count - 4] : "";
    bool is_host = strchr(host, '.') && !ends_with(host, ":");
    logged->host = is_host ? host : "";
}

/* What is no request at all, such as "-", becomes a method that nothing is cached for. */
static void read_request(char *request, struct logged *logged)
{
    char *protocol = strrchr(request, ' ');
    if (protocol && !strncmp(protocol, " HTTP/", strlen(" HTTP/")))
        *protocol = '\0';
    char *space = strchr(request, ' ');
    logged->method = space ? request : "-";
    logged->url = space ? space + 1 : request;
    if (space)
        *space = '\0';
}

bool common_read_line(char *line, struct lines *lines, struct trace_record *record,
                      struct buffer *why)
{
    char *date_end = find_date_end(line);
    char *date = date_end ? memrchr(line, '[', (size_t)(date_end - line)) : NULL;
    char *request = date ? strchr(date_end, '"') + 1 : NULL;
    char *request_end = request ? find_request_end(request) : NULL;
    struct words outcome = {.rest = request_end ? request_end + 1 : NULL};
    if (!request_end || !split_up_to(&outcome, 2)) {
        buffer_add_text(why, "expected the Common Log Format's client, [date], \"request\", status "
                             "and size");
        return false;
    }
    *date++ = *date_end = *request_end = '\0';
    lines->fields = *outcome.rest != '\0';
    /* Squid ends these formats with its result. */
    const char *last_quote = strrchr(outcome.rest, '"');
    const char *result = strstr(last_quote ? last_quote : outcome.rest, "TCP_");
    struct logged logged = {.result = result ? result : ""};
    read_digits(outcome.items[0], 999, &logged.status);
    read_parties(&(struct words){.rest = line}, &logged);
    read_request(request, &logged);
    interpret_request(&logged, record);
    return read_time(date, &lines->dates, &record->time_ms, why) &&
           read_size(outcome.items[1], &record->size, why);
}
