int deref(int *p) { return *p * 3; }
void write_through(int *p) { *p *= 5; }
int inside_pointer(int *p) { return p[1] * 7; }
int in_padding(int *p) { return p[3] * 9; }
