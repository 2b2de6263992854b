/* The role of the daemon that decides for the whole WLAN. */
#ifndef PROXY_WLAN_ACCESS_POINT_H
#define PROXY_WLAN_ACCESS_POINT_H

#include "proxy/role.h"

extern const struct role access_point_role;

#endif
