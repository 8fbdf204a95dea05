struct file;
struct ops { int id; unsigned short (*read)(struct file *, double *, unsigned); };
void *dispatch(const struct ops *table, void *a, void *b);
