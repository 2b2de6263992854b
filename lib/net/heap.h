/* Gives freed memory back to the kernel. */
#ifndef NET_HEAP_H
#define NET_HEAP_H

/* Call it after freeing something large. */
void heap_trim_soon(void);

#endif
