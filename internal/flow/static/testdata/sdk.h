typedef unsigned checksum_t;
struct queue;
int queue_put(struct queue *queue, unsigned char byte);
int queue_get(struct queue *queue);
int sdk_fail(const char *why, int code);
checksum_t sdk_checksum(const void *data, unsigned size);
