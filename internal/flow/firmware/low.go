package firmware

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
)

// MarkLowAddresses finds the addresses among the small constants, which elsewhere are all taken for numbers.
// A word counts if it points to the start of a function or a string, and is no number that a person would choose.
func MarkLowAddresses(p *model.Program) {
	const shortestString = 3
	m := p.Image
	if m.Relocatable || !m.IsFirmware() || m.Sections[0].Addr >= model.LowestAddress {
		return
	}
	isString := map[uint64]bool{}
	for _, s := range m.Sections {
		if s.Kind == image.ReadOnly && s.Addr < model.LowestAddress {
			eachString(s.Data, shortestString, func(offset int) { isString[s.Addr+uint64(offset)] = true })
		}
	}
	for i := range m.Sections {
		eachWord(m, &m.Sections[i], func(value uint64) {
			if value < model.LowestAddress && !isRound(value) && (isString[value] || p.ByEntry[value] != nil) {
				p.MarkAddress(value, true)
			}
		})
	}
}

func isRound(n uint64) bool { return n < 0x100 || n%0x100 == 0 || n%0x100 == 0xff || n%100 == 0 }
