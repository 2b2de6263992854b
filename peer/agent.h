/* The role of the daemon that is its device's proxy, and lends its store to the access point. */
#ifndef PEER_AGENT_H
#define PEER_AGENT_H

#include "engine/service/service.h"

extern const struct daemon agent;

#endif
