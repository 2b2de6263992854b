/* A path that has gone dead, made without a network of the scenario's own. */
#ifndef HARNESS_BLACKHOLE_H
#define HARNESS_BLACKHOLE_H

/* Skips the scenario if it cannot be made. Some kernels want root, or namespace_isolate(). */
void blackhole_require(void);
/* The kernel drops whatever comes for this socket or listener, and acknowledges nothing. */
void blackhole(int socket);

#endif
