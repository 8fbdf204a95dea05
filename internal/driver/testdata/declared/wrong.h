/* Each of these contradicts wrong.c. */
struct pair { char *text; char tag; long count; };
int deref(long p);
void write_through(const int *p);
int inside_pointer(struct pair *p);
int in_padding(struct pair *p);
