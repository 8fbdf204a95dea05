package ctype

// Confidence says how sure inference is of a type. A greater value is surer.
type Confidence uint8

// The levels of confidence.
const (
	Unstated Confidence = iota
	Low
	Medium
	High
)

var confidenceNames = [...]string{"", "low", "medium", "high"}

// String is the level as the JSON format spells it. It is empty for Unstated.
func (c Confidence) String() string { return confidenceNames[c] }

// ParseConfidence is the inverse of String. Any other text is Unstated.
func ParseConfidence(text string) Confidence {
	for c := Low; c <= High; c++ {
		if c.String() == text {
			return c
		}
	}
	return Unstated
}
