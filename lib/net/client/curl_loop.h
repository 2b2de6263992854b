/* Runs libcurl's transfers on the loop. Private to fetch.c. */
#ifndef NET_CLIENT_CURL_LOOP_H
#define NET_CLIENT_CURL_LOOP_H

#include "lib/base/base.h"

#include <curl/curl.h>

/* `finished` is called outside libcurl's callbacks. Returns NULL on failure. */
CURLM *curl_loop_start(void (*finished)(CURL *easy, CURLcode result));
void curl_loop_stop(void);

#endif
