/* Answers the access point's GETs, in order and within upload_rate. */
#ifndef PEER_UPLOADS_H
#define PEER_UPLOADS_H

#include "engine/link/protocol.h"

void uploads_add(const struct name *name);
/* Sends LOST, after any upload of that slice. */
void uploads_report_lost(const struct name *name);
/* The link has room again. */
void uploads_continue(void);
void uploads_clear(void);

#endif
