// A module: its BTF continues that of shop.c.
struct vendor;
typedef unsigned long count_t;
struct order { struct vendor *vendor; count_t amount; };
count_t order_amount(const struct order *order) { return order->amount; }
