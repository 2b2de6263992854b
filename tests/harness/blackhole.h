/* A path that has gone dead, made without a network of the scenario's own. */
#ifndef HARNESS_BLACKHOLE_H
#define HARNESS_BLACKHOLE_H

/* The kernel drops whatever comes for this socket or listener, and acknowledges nothing. */
void blackhole(int socket);

#endif
