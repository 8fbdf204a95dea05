/* A queue of jobs, with one symbol that tries to be markup. */
int close(int fd);

struct job { struct job *next; int fd; double cost; };
struct queue { long length; char unused[24]; struct job *head; };

__attribute__((noinline)) static int close_all(struct job *j) {
    int failed = 0;
    for (; j; j = j->next) failed |= close(j->fd);
    return failed;
}

int queue_close(struct queue *q) {
    q->length = 0;
    return close_all(q->head) != 0;
}

long queue_count(struct queue *q) { return q->head ? q->length + queue_close(q) : 0; }

int pipe(int fds[2]);
int open_pipe(void) {
    int fds[2];
    return pipe(fds) ? -1 : fds[0];
}

double factor = 2;

double hostile(double x) __asm__("\"</script><img src=x onerror=alert(1)>\"");
double hostile(double x) { return x * factor; }
