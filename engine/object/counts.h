/* Keeps the policy's counts across restarts. A hit writes nothing: they are saved now and then. */
#ifndef ENGINE_OBJECT_COUNTS_H
#define ENGINE_OBJECT_COUNTS_H

/* Imports what was saved, and starts the periodic saving. */
void counts_load(void);
/* Ends the periodic saving with a whole pass. Blocks. */
void counts_save_all(void);

#endif
