/* The role of the daemon that decides for the whole WLAN. */
#ifndef PROXY_ACCESS_POINT_H
#define PROXY_ACCESS_POINT_H

#include "engine/service/service.h"

extern const struct daemon access_point;

/* requests.c */
extern const struct rulebook access_point_rulebook;
extern const struct consistency access_point_consistency;
extern const struct source origins;

#endif
