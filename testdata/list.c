/* The paper's example, as a small library for the tests and the manual. */
int close(int fd);

struct node { struct node *next; int fd; };

int close_last(struct node *n) {
    while (n->next) n = n->next;
    return close(n->fd);
}

double half(double x) { return x / 2; }
