/* Firmware that is linked with sdk.c. */
#include "sdk.h"

__attribute__((noinline)) int send(struct queue *q, const char *text) {
  while (*text) queue_put(q, *text++);
  return queue_get(q) + 1;
}

__attribute__((noinline)) checksum_t sign(const char *text) { return sdk_checksum(text, 9); }

int _start(struct queue *q, const char *text) { return send(q, text) + sign(text); }
