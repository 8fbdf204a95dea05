package static

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"io"
	"strings"
)

// The shipped patterns are stored a field at a time, which compresses best, as varints under DEFLATE.
// Only Encode writes such a file, and no user can supply one, so decode trusts it.

// Encode returns the library in the form in which it is shipped.
func (l *Library) Encode() []byte {
	var data []byte
	put := func(n int) { data = binary.AppendUvarint(data, uint64(n)) }
	put(len(l.patterns))
	for _, p := range l.patterns {
		data = append(append(data, p.name...), 0)
	}
	for _, p := range l.patterns {
		put(int(p.kind))
		put(len(p.callees))
	}
	for _, p := range l.patterns {
		put(int(p.size))
		put(len(p.features))
	}
	for _, p := range l.patterns {
		data = binary.LittleEndian.AppendUint32(data, p.shape)
	}
	for _, p := range l.patterns {
		for _, f := range p.features {
			data = binary.LittleEndian.AppendUint16(data, uint16(f))
		}
	}
	for _, p := range l.patterns {
		for _, callee := range p.callees {
			put(int(callee))
		}
	}
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.BestCompression) // the level is valid, and a buffer takes every write
	_, _ = w.Write(data)
	_ = w.Close()
	return packed.Bytes()
}

func decode(name string, packed io.Reader) (*Library, error) {
	data, err := io.ReadAll(flate.NewReader(packed))
	if err != nil {
		return nil, err
	}
	get := func() int {
		n, size := binary.Uvarint(data)
		data = data[size:]
		return int(n)
	}
	patterns := make([]pattern, get())
	names := strings.SplitN(string(data), "\x00", len(patterns)+1)
	for i := range patterns {
		patterns[i].name, data = names[i], data[len(names[i])+1:]
	}
	for i := range patterns {
		patterns[i].kind, patterns[i].callees = kind(get()), make([]int32, get())
	}
	for i := range patterns {
		patterns[i].size, patterns[i].features = int32(get()), make([]feature, get())
	}
	for i := range patterns {
		patterns[i].shape, data = binary.LittleEndian.Uint32(data), data[4:]
	}
	for _, p := range patterns {
		for i := range p.features {
			p.features[i], data = feature(binary.LittleEndian.Uint16(data)), data[2:]
		}
	}
	for _, p := range patterns {
		for i := range p.callees {
			p.callees[i] = int32(get())
		}
	}
	return &Library{name, patterns}, nil
}
