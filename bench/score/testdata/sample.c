struct node { struct node *next; int value; };

struct node head;
short table[5] = {1};

int sum(const struct node *n) {
  static long calls;
  int total = 0;
  for (calls++; n; n = n->next) {
    char digits[12] = "";
    total += n->value + digits[0];
  }
  return total;
}
