/* It imports from zlib and from a library that nothing describes, and defines names of zlib's itself. */
int inflateEnd(void *), acme_open(int), acme_close(int), close(int);

int finish(void *stream) { return inflateEnd(stream) + 1; }
int touch(int n) { return close(acme_close(acme_open(n) + 1) + 1) + 1; }
int deflateEnd(int *counter) { return ++*counter; }
