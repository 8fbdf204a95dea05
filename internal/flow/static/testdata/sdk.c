/* A vendor's library, in two members. */
#include "sdk.h"

#ifdef QUEUE
struct queue { unsigned head, tail, size, lost; unsigned char *bytes; };

int queue_put(struct queue *q, unsigned char c) {
  if (q->head - q->tail >= q->size) return sdk_fail("the queue is full", ++q->lost);
  q->bytes[q->head++ % q->size] = c;
  return 0;
}

int queue_get(struct queue *q) {
  if (q->head == q->tail) return sdk_fail("the queue is empty", 0x51);
  return q->bytes[q->tail++ % q->size];
}
#else
static const char *volatile last_failure;

__attribute__((noinline)) int sdk_fail(const char *why, int code) {
  last_failure = why ? why : "for no reason";
  return -(code & 0x3ff) - 0x4100;
}

checksum_t sdk_checksum(const void *data, unsigned size) {
  checksum_t sum = 0x811c9dc5;
  if (size > 0x12345) return sdk_fail("too much to sum", 0x77);
  for (const unsigned char *p = data; size--; p++) sum = (sum ^ *p) * 0x1000193;
  return sum;
}
#endif
