/* --health: asks the running daemon for a page, so that a container needs no HTTP client. */
#ifndef ENGINE_SERVICE_HEALTH_COMMAND_H
#define ENGINE_SERVICE_HEALTH_COMMAND_H

/* Returns the exit status. */
int health_command_run(void);

#endif
