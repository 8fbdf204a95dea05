package firmware

import "github.com/retyper/retyper/internal/flow/model"

// Chips put a device at a multiple of a kilobyte or of a page. Only small ones, such as ports, lie closer.
const blockAlignment, kilobyte = 0x100, 0x400

// mapDevices divides registers into blocks.
func (x *mapper) mapDevices(uses []use) {
	var floor uint64 // the end of the block before
	for len(uses) > 0 {
		first := uses[0]
		start, end := max(first.addr/blockAlignment*blockAlignment, floor), first.addr+first.size
		if first.how == passed || x.nextSection(start) <= first.addr || x.p.Image.Section(start) != nil {
			start = first.addr
		}
		limit := x.nextSection(start)
		for uses = uses[1:]; len(uses) > 0 && uses[0].addr < limit; uses = uses[1:] {
			if startsBlock(uses[0], end) {
				limit = uses[0].addr
				break
			}
			end = max(end, uses[0].addr+uses[0].size)
		}
		floor = min(limit, (end+blockAlignment-1)/blockAlignment*blockAlignment)
		if x.add("device", start, floor) {
			x.p.Devices = append(x.p.Devices, model.Span{Start: start, End: floor})
		}
	}
	x.publish()
}

// startsBlock reports whether a use belongs to another device than the registers that end at an address.
// One in the middle of a kilobyte is more of the device that the page began with.
func startsBlock(u use, end uint64) bool {
	const cortexSystem = 0xe000e000 // this page has the timer, the interrupt controller and more
	last := end - 1
	switch {
	case u.addr < end:
		return false
	case u.how == passed, u.addr/page != last/page:
		return true
	case u.addr/page == cortexSystem/page:
		return u.addr/blockAlignment > last/blockAlignment && u.addr-end >= blockAlignment/2
	}
	return u.addr/kilobyte != last/kilobyte && u.addr%kilobyte < blockAlignment
}
