/* Firmware for a board with two serial ports and a timer. */
struct uart { volatile unsigned status, data, divisor, control; };
struct timer { volatile unsigned count, unused[7], reload; };
#define UART1 ((struct uart *)0x40011000)
#define UART2 ((struct uart *)0x40004400)
#define TIMER ((struct timer *)0x40000000)

#define KEEP __attribute__((noinline))

struct ring { unsigned short head, tail; unsigned char bytes[64]; };
struct ring received;
volatile unsigned ticks;
struct uart *console;
unsigned events;
float gain;

KEEP void uart_start(struct uart *u, unsigned divisor) { u->divisor = divisor, u->control |= 0x200c; }

KEEP void uart_put(struct uart *u, char c) {
  while (!(u->status & 0x80)) {}
  u->data = c;
}

KEEP void print(const char *text) {
  while (*text) uart_put(console, *text++);
}

KEEP void push(struct ring *r, unsigned char c) { r->bytes[r->head++ & 63] = c; }

/* Its argument is the timer's address and the first of RAM, but only by chance. */
KEEP void raise(unsigned flags) { events |= flags; }

void on_uart(void) {
  if (UART1->status & 0x20) push(&received, UART1->data);
  raise(1 << 30);
}

void on_tick(void) { ticks += TIMER->count, TIMER->reload = 9, gain = 3.14159265f; }
void on_fault(void) { for (;;) {} }

KEEP void say_yes(void) { print("yes, and gladly\n"); }
KEEP void say_no(void) { print("no\n"); }

/* These have a value, which the start-up code copies to RAM. */
void (*answer)(void) = say_yes;
const char *prompt = "ready> ";

const char *const help[] = {
  "show this text", "read a word of memory", "write a word", "erase the flash memory", "start the program there", "restart",
  "set the speed of the port", "wait a while", "test all of the RAM", "print the version", "switch the lamp on or off", "load an image",
  "compute a checksum", "list the settings", "save them in the flash memory", "go to sleep",
};

extern unsigned data_image[], data_start[], data_end[];

void reset(void) {
  for (volatile unsigned *from = data_image, *to = data_start; to < data_end;) *to++ = *from++;
  console = UART2;
  uart_start(UART1, 833), uart_start(UART2, 69);
  for (;;) {
    print(prompt), print(help[ticks & 15]);
    if (received.head != received.tail) answer = say_no, received.tail++;
    answer();
  }
}

#ifdef __thumb__
__attribute__((section(".start"), used)) void *const vectors[] = {
  (void *)0x20002000, reset, on_fault, on_fault, on_fault, [15] = on_tick, [18] = on_uart,
};
#else
void (*const handlers[])(void) = {on_tick, on_uart};
#endif
#if defined __riscv
__asm__(".section .start, \"ax\"; li sp, 0x20002000; call reset");
#elif defined __mips__
__asm__(".section .start, \"ax\"; li $sp, 0x20002000; jal reset; .text");
#elif !defined __thumb__
__asm__(".section .start, \"ax\"; ldr sp, =0x20002000; b reset; .ltorg");
#endif
