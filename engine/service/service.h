/* A daemon's life: read the settings, start, reload on SIGHUP, drain on SIGTERM, stop. */
#ifndef PROXY_SERVICE_H
#define PROXY_SERVICE_H

#include "proxy/role.h"

/* Returns the exit status. */
int service_run(const struct role *chosen, int argc, char **argv);

#endif
