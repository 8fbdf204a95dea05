// This program is built by a test, for several targets.
package main

type account struct {
	id      int32
	name    string
	balance float64
}

var last *account

//go:noinline
func credit(a *account, n int64, s string) (int64, bool) {
	a.name = s
	a.balance += float64(n)
	return n / int64(a.id), a.balance > 0
}

// It ignores a parameter, which only the spill around morestack shows.
//
//go:noinline
func open(id int32, rate float64, _ignored uint16) *account {
	last = &account{id: id, balance: rate}
	return last
}

func main() {
	n, ok := credit(open(2, 0.5, 7), 4, "x")
	println(n, ok)
}
