package pdb

import (
	"bytes"
	"iter"

	"github.com/retyper/retyper/internal/format/debuginfo"
)

// magic opens an MSF 7.00 file, the container of a PDB.
const magic = "Microsoft C/C++ MSF 7.00\r\n\x1aDS\x00\x00\x00"

// Is reports whether data looks like a PDB, of whatever version.
func Is(data []byte) bool {
	return bytes.HasPrefix(data, []byte("Microsoft C/C++ ")) && bytes.Contains(data[:min(len(data), 64)], []byte("\r\n\x1a"))
}

type cursor = debuginfo.Cursor

// streams are the numbered parts of a PDB.
type streams []cursor

// The streams that have fixed numbers.
const (
	streamInfo = 1
	streamTPI  = 2 // types
	streamDBI  = 3 // modules
	streamIPI  = 4 // identities of functions
)

// at is a stream, or nothing if it is absent.
func (s streams) at(index uint64) cursor {
	if index >= uint64(len(s)) {
		return nil
	}
	return s[index]
}

func damaged(what string) { debuginfo.Fail("the PDB is truncated or damaged: %s", what) }

// readStreams joins the scattered blocks of each stream.
func readStreams(file cursor) (all streams) {
	header := file
	if string(header.Take(uint64(len(magic)))) != magic {
		debuginfo.Fail("only PDB files of version 7 are supported")
	}
	blockSize, _, blocks, directorySize, _ := header.U32(), header.U32(), header.U32(), header.U32(), header.U32()
	if blockSize < 512 || blocks > uint64(len(file))/blockSize {
		damaged("it is shorter than its header says")
	}
	unclaimed := uint64(len(file)) // no two streams share a block
	// join reads the numbers of as many blocks as hold size bytes.
	join := func(numbers *cursor, size uint64) cursor {
		if size > unclaimed {
			damaged("its streams are larger than the file")
		}
		unclaimed -= size
		data := make(cursor, 0, size)
		for uint64(len(data)) < size {
			block := numbers.U32()
			if block == 0 || block >= blocks {
				damaged("a stream lies outside the file")
			}
			data = append(data, file.Span(block*blockSize, min(blockSize, size-uint64(len(data))))...)
		}
		return data
	}
	directoryBlocks := join(&header, (directorySize+blockSize-1)/blockSize*4)
	directory := join(&directoryBlocks, directorySize)
	const deleted, maxStreams = 0xffffffff, 1 << 16
	for sizes := directory.Take(4 * directory.U32()); len(sizes) > 0 && len(all) < maxStreams; {
		all = append(all, join(&directory, sizes.U32()%deleted))
	}
	return all
}

// records yields the kind and the body of each record in a run of symbols or of types.
func records(c cursor) iter.Seq2[uint64, cursor] {
	return func(yield func(uint64, cursor) bool) {
		for len(c) > 0 {
			body := c.Take(c.U16())
			if kind := body.U16(); !yield(kind, body) {
				return
			}
		}
	}
}

// number reads CodeView's variable-length integer: a small value, or a tag for the width of a larger one.
func number(c *cursor) uint64 {
	const firstTag = 0x8000
	value := c.U16()
	switch value - firstTag {
	case 0:
		return uint64(int8(c.U8()))
	case 1:
		return uint64(int16(c.U16()))
	case 2:
		return c.U16()
	case 3:
		return uint64(int32(c.U32()))
	case 4:
		return c.U32()
	case 9, 10:
		return c.Uint(8)
	}
	return value
}
