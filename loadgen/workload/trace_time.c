#include "loadgen/workload/trace_time.h"

#include "loadgen/workload/trace_fields.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define MAX_SECONDS UINT64_C(100000000000)
#define MAX_NANOSECONDS UINT64_C(9000000000000000000)
#define NARROW_SPACE "\xe2\x80\xaf"

/* A date's parts in the order written, before it is known which is which. */
struct parts {
    int numbers[3];
    size_t count;
    int named_month; /* from 1, or 0 */
    bool starts_with_year, has_long_year, has_dots, has_clock;
    int64_t clock_ms, zone_ms;
};

static const char *add_fraction(const char *text, int64_t *time_ms)
{
    if ((*text == '.' || *text == ',') && isdigit((unsigned char)text[1])) {
        for (int64_t worth = 100; isdigit((unsigned char)*++text); worth /= 10)
            *time_ms += worth * (*text - '0');
    }
    return text;
}

/* Reads 10:00, 10:00:00.5 or 100000. Like the others here, returns what follows, or NULL. */
static const char *read_clock(const char *text, struct parts *parts)
{
    uint64_t hour = 0;
    uint64_t minute = 0;
    uint64_t second = 0;
    const char *rest = read_digits(text, 235960, &hour);
    if (rest && rest - text == 6) {
        second = hour % 100;
        minute = hour / 100 % 100;
        hour /= 10000;
    } else {
        rest = rest && *rest == ':' ? read_digits(rest + 1, 99, &minute) : NULL;
        if (rest && *rest == ':')
            rest = read_digits(rest + 1, 99, &second);
    }
    if (!rest || hour > 23 || minute > 59 || second > 60)
        return NULL;
    parts->has_clock = true;
    parts->clock_ms = (int64_t)((hour * 60 + minute) * 60 + second) * 1000;
    return add_fraction(rest, &parts->clock_ms);
}

/* Reads +01, +0100 or +01:00. */
static const char *read_zone(const char *text, struct parts *parts)
{
    uint64_t hours = 0;
    uint64_t minutes = 0;
    const char *rest = read_digits(text + 1, 2359, &hours);
    if (rest && rest - text > 3) {
        minutes = hours % 100;
        hours /= 100;
    } else if (rest && *rest == ':') {
        rest = read_digits(rest + 1, 59, &minutes);
    }
    parts->zone_ms = (int64_t)(hours * 60 + minutes) * (*text == '-' ? -60000 : 60000);
    return hours < 24 ? rest : NULL;
}

/* Its place from 1 among the names, of which three letters are enough, or 0. */
static int find_name(const char *word, size_t length, const char *const *names)
{
    for (int i = 0; names[i]; i++) {
        if (tolower((unsigned char)*word) == *names[i] && !strncasecmp(word, names[i], length) &&
            (length >= 3 || !names[i][length]))
            return i + 1;
    }
    return 0;
}

static const char *read_word(const char *text, struct parts *parts)
{
    static const char *const months[] = {"january",  "february", "march",  "april",     "may",
                                         "june",     "july",     "august", "september", "october",
                                         "november", "december", NULL};
    static const char *const halves[] = {"am", "pm", NULL};
    static const char *const fillers[] = {
        "t",      "z",       "utc",       "gmt",      "at",     "st",       "nd",     "rd", "th",
        "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", NULL};
    const int64_t half_day_ms = INT64_C(12) * 3600 * 1000;
    size_t length = 0;
    while (isalpha((unsigned char)text[length]))
        length++;
    int half = parts->has_clock ? find_name(text, length, halves) : 0;
    int month = parts->named_month ? 0 : find_name(text, length, months);
    if (half)
        parts->clock_ms = parts->clock_ms % half_day_ms + (half - 1) * half_day_ms;
    else if (month)
        parts->named_month = month;
    else if (!find_name(text, length, fillers))
        return NULL;
    return text + length;
}

static const char *read_number(const char *text, struct parts *parts)
{
    uint64_t number = 0;
    const char *rest = read_digits(text, 99991231, &number);
    if (!rest)
        return NULL;
    ptrdiff_t digits = rest - text;
    bool has_date = parts->count + (parts->named_month != 0) >= 3;
    if (!parts->has_clock && (has_date || (*rest == ':' && digits <= 2)))
        return read_clock(text, parts);
    if (has_date || (digits > 2 && digits != 4 && (digits != 8 || parts->count)))
        return NULL;
    parts->starts_with_year |= digits > 2 && !parts->count;
    parts->has_long_year |= digits > 2;
    parts->has_dots |= *rest == '.';
    if (digits == 8) {
        parts->numbers[parts->count++] = (int)(number / 10000);
        parts->numbers[parts->count++] = (int)(number / 100 % 100);
        number %= 100;
    }
    parts->numbers[parts->count++] = (int)number;
    return rest;
}

static bool split_date(const char *text, struct parts *parts)
{
    while (text && *text) {
        if (isdigit((unsigned char)*text))
            text = read_number(text, parts);
        else if (isalpha((unsigned char)*text))
            text = read_word(text, parts);
        else if (parts->has_clock && (*text == '+' || *text == '-'))
            text = read_zone(text, parts);
        else
            text = strchr(" ,-./:_[]" NO_BREAK_SPACE NARROW_SPACE, *text) ? text + 1 : NULL;
    }
    return text && parts->count + (parts->named_month != 0) == 3;
}

/* AUTO if the date could be read in two ways. */
static enum date_order order_of(const struct parts *parts, struct dates *dates)
{
    const int *numbers = parts->numbers;
    if (parts->starts_with_year)
        return DATE_ORDER_YMD;
    if (parts->named_month)
        return dates->order == DATE_ORDER_YMD && !parts->has_long_year ? DATE_ORDER_YMD
                                                                       : DATE_ORDER_DMY;
    if (dates->order != DATE_ORDER_AUTO || !parts->has_long_year)
        return dates->order;
    if (numbers[0] > 12 || numbers[1] > 12)
        dates->order = numbers[0] > 12 ? DATE_ORDER_DMY : DATE_ORDER_MDY;
    else if (numbers[0] == numbers[1] || parts->has_dots)
        return DATE_ORDER_DMY;
    return dates->order;
}

/* Since 1970, or -1 for no such day. timegm() would halve the speed of a replay. */
static int64_t count_days(int year, int month, int day)
{
    static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 100)
        year += year < 70 ? 2000 : 1900;
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (year < 1970 || month < 1 || month > 12 || day < 1 ||
        day > before[month] - before[month - 1] + (is_leap && month == 2))
        return -1;
    int leap_days = (year - 1969) / 4 - (year - 1901) / 100 + (year - 1601) / 400;
    return (year - 1970) * 365 + leap_days + before[month - 1] + (is_leap && month > 2) + day - 1;
}

static int64_t days_of(const struct parts *parts, enum date_order order)
{
    int first = parts->numbers[0];
    int middle = parts->named_month ? parts->named_month : parts->numbers[1];
    int last = parts->numbers[parts->count - 1];
    if (order == DATE_ORDER_YMD)
        return count_days(first, middle, last);
    return order == DATE_ORDER_DMY ? count_days(last, middle, first)
                                   : count_days(last, first, middle);
}

static bool read_count(const char *text, uint64_t *time_ms)
{
    int64_t fraction_ms = 0;
    const char *rest = read_digits(text, MAX_NANOSECONDS, time_ms);
    if (!rest)
        return false;
    rest = add_fraction(rest, &fraction_ms);
    if (*rest) {
        double number = 0;
        if (tolower((unsigned char)*rest) != 'e' ||
            !read_scientific(text, (double)MAX_NANOSECONDS, &number))
            return false;
        *time_ms = (uint64_t)number;
        fraction_ms = (int64_t)((number - (double)*time_ms) * 1000);
    }
    if (*time_ms <= MAX_SECONDS)
        *time_ms = *time_ms * 1000 + (uint64_t)fraction_ms;
    /* More would be thousands of years from now, so it counts thousandths, or finer parts. */
    while (*time_ms > MAX_SECONDS * 1000)
        *time_ms /= 1000;
    return true;
}

bool read_time(const char *text, struct dates *dates, uint64_t *time_ms, struct buffer *why)
{
    if (read_count(text, time_ms))
        return true;
    struct parts parts = {0};
    if (!split_date(text, &parts))
        return refuse("time", text, "seconds, or a date such as 2024-01-31T12:00:00Z", why);
    enum date_order order = order_of(&parts, dates);
    if (order == DATE_ORDER_AUTO) {
        dates->is_ambiguous = true;
        buffer_add_text(why, "the date ");
        add_quoted(why, text);
        buffer_printf(why,
                      " is ambiguous; give --date-order dmy if the day is first, or mdy if the "
                      "month is%s",
                      parts.has_long_year ? "" : ", or ymd if the year is");
        return false;
    }
    int64_t days = days_of(&parts, order);
    if (days < 0) {
        refuse("time", text, "a day that exists, from 1970 on", why);
        if (order == dates->order)
            buffer_printf(why, ", in the order %s", date_order_name(order));
        return false;
    }
    *time_ms = (uint64_t)MAX_OF(days * 86400000 + parts.clock_ms - parts.zone_ms, 0);
    return true;
}
