package lower

import "testing"

func TestEveryChangeToAnObjectIsStamped(t *testing.T) {
	for name, change := range map[string]func(l *lowerer, a, b objectID){
		"insert":      func(l *lowerer, a, _ objectID) { l.insert(a, member{size: 8}) },
		"addPart":     func(l *lowerer, a, b objectID) { l.addPart(a, part{offset: 8, object: b}) },
		"absorb":      func(l *lowerer, a, b objectID) { l.absorb(a, b) },
		"be absorbed": func(l *lowerer, a, b objectID) { l.absorb(b, a) },
	} {
		l := &lowerer{now: 1}
		l.newObject() // none
		a, b := l.newObject(), l.newObject()
		if l.merged.changed(a, l.now) {
			t.Fatal("a new object counts as changed")
		}
		if change(l, a, b); !l.merged.changed(a, l.now) {
			t.Errorf("%s goes unnoticed", name)
		}
	}
}
