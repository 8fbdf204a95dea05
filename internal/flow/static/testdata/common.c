/* A program that uses common functions of the C library. It is never run. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <ctype.h>
#include <dirent.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define OWN __attribute__((noinline))

struct point { int x, y; struct point *next; };
struct log { FILE *out; char *name; int fd; };

OWN struct point *own_point(int x, struct point *next) {
  struct point *p = malloc(sizeof *p);
  *p = (struct point){x, x / 3, next};
  return p;
}

OWN struct log *own_open(const char *name) {
  struct log *l = calloc(1, sizeof *l);
  l->out = fopen(name, "w"), l->name = strdup(name), l->fd = dup(2);
  return l;
}

OWN int own_write(struct log *l, struct point *p) {
  for (; p; p = p->next) fprintf(l->out, "%s %d %d\n", l->name, p->x, p->y);
  return close(l->fd);
}

static int own_order(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

OWN long own_text(char *a, char *b, size_t n) {
  long r = strlen(a) + strcmp(a, b) + strncmp(a, b, n) + strcasecmp(a, b) + memcmp(a, b, n) + strspn(a, b) + strcspn(a, b);
  r += !strchr(a, r) + !strrchr(a, r) + !strstr(a, b) + !memchr(a, r, n) + !strtok(a, b) + !strerror(r) + !getenv(a);
  strcpy(a, b), strncpy(a, b, n), strcat(a, b), memcpy(a, b, n), memmove(b, a, n), memset(a, r, n);
  r += strtol(a, &b, 10) + strtoul(a, &b, 16) + (long)strtod(a, &b) + sscanf(a, "%ld", &r) + snprintf(a, n, "%ld", r);
  qsort(a, n, 1, own_order);
  free(realloc(a, n));
  return r;
}

OWN long own_streams(FILE *f, char *s, size_t n) {
  long r = fread(s, 1, n, f) + fwrite(s, 1, n, f) + fputs(s, f) + !fgets(s, n, f) + fseek(f, n, 0) + ftell(f) + fflush(f);
  r += getline(&s, &n, f) + ungetc(r, f) + setvbuf(f, s, 0, n) + puts(s) + printf("%ld", r) + !fdopen(r, s);
  perror(s);
  return r + fclose(f);
}

OWN long own_files(char *path, size_t n) {
  struct stat status;
  int fd = open(path, O_RDWR), ends[2];
  long r = read(fd, path, n) + write(fd, path, n) + lseek(fd, n, 0) + fstat(fd, &status) + stat(path, &status) + fcntl(fd, F_GETFL);
  r += ioctl(fd, 1) + unlink(path) + mkdir(path, 0) + rename(path, path + 1) + access(path, 0) + chdir(path) + pipe(ends) + isatty(fd);
  r += munmap(mmap(0, n, 1, 2, fd, 0), n) + !getcwd(path, n) + readlink(path, path + 1, n);
  DIR *d = opendir(path);
  return r + !readdir(d) + closedir(d);
}

OWN long own_network(struct sockaddr *to, socklen_t size, char *s) {
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  struct pollfd wait = {fd, POLLIN, 0};
  long r = bind(fd, to, size) + listen(fd, 1) + accept(fd, to, &size) + connect(fd, to, size) + setsockopt(fd, 1, 2, s, size);
  return r + send(fd, s, size, 0) + recv(fd, s, size, 0) + poll(&wait, 1, 0) + inet_pton(AF_INET, s, to);
}

static void *own_thread(void *lock) { return (char *)lock + pthread_mutex_lock(lock) + pthread_mutex_unlock(lock); }

OWN long own_processes(char **argv, struct sigaction *action) {
  pthread_t thread;
  struct timespec span;
  time_t now = time(0);
  int status;
  long r = waitpid(fork(), &status, 0) + execvp(*argv, argv) + kill(getpid(), 1) + sigaction(1, action, 0) + sleep(1);
  r += clock_gettime(0, &span) + nanosleep(&span, 0) + strftime(*argv, 9, "%c", localtime(&now));
  if (pthread_create(&thread, 0, own_thread, *argv) || pthread_join(thread, 0)) abort();
  if (r == 7) exit(1);
  return r;
}

OWN double own_maths(double x) { return pow(x, x) + exp(x) + log(x) + sin(x) + atan2(x, 2) + fmod(x, 3); }

int main(int argc, char **argv) {
  void *any = argv[3];
  long r = own_write(own_open(argv[1]), own_point(argc, own_point(2 * argc, 0)));
  r += own_text(argv[1], argv[2], argc) + own_streams(stdin, argv[1], argc) + own_files(argv[1], argc);
  return r + own_network(any, argc, argv[1]) + own_processes(argv, any) + own_maths(argc);
}
