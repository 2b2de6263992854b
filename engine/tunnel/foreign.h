/* What is not HTTP on an intercepted port goes on to the address that the client dialled. */
#ifndef ENGINE_TUNNEL_FOREIGN_H
#define ENGINE_TUNNEL_FOREIGN_H

#include "lib/net/server/connection.h"

/* The server's handlers. */
bool foreign_claims(const struct connection *connection);
void foreign_take(struct connection *connection);
/* Closes the connections on which neither side has spoken yet. */
void foreign_stop(void);

#endif
