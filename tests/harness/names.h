/* The scenario's name server, on loopback. A name that it was not told about does not exist. */
#ifndef HARNESS_NAMES_H
#define HARNESS_NAMES_H

/* "127.0.0.1:PORT". Starts the server on first use. */
const char *names_server(void);
/* Adds an A or AAAA record with a TTL of 0. */
void names_add(const char *name, const char *address);
/* Adds one that may be kept for an hour. */
void names_add_lasting(const char *name, const char *address);
/* Adds such a record behind a CNAME with a TTL of 0. */
void names_add_behind_alias(const char *name, const char *address);
/* Adds one with a TTL of 0. Queries for the other family get no answer. */
void names_add_dropping_other_family(const char *name, const char *address);
void names_remove(const char *name);
/* Queries for this name get no answer. */
void names_silence(const char *name);
/* How many queries came for a name that was added or silenced. */
int names_queries(const char *name);

#endif
