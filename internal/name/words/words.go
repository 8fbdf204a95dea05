// Package words takes identifiers apart, and knows a little of the English that programmers use.
package words

import "strings"

// MaxName is the length of the longest name that is taken from a string.
const MaxName = 80

// Set is a set of words.
type Set map[string]bool

// SetOf makes a set of the words in a list that spaces separate.
func SetOf(list string) Set {
	set := Set{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

func isLower(c byte) bool { return 'a' <= c && c <= 'z' }
func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }

// IsDigit reports whether c is a decimal digit.
func IsDigit(c byte) bool { return '0' <= c && c <= '9' }

// InIdentifier reports whether c can be part of a C identifier.
func InIdentifier(c byte) bool { return isLower(c) || isUpper(c) || IsDigit(c) || c == '_' }

// IsIdentifier reports whether s is a C identifier of at most MaxName bytes.
func IsIdentifier(s string) bool {
	return s != "" && len(s) <= MaxName && !IsDigit(s[0]) && Leading(s) == s
}

// Leading returns the run of letters, digits and underscores that s begins with.
func Leading(s string) string {
	end := 0
	for end < len(s) && InIdentifier(s[end]) {
		end++
	}
	return s[:end]
}

// Trailing returns the run of letters, digits and underscores that s ends with.
func Trailing(s string) string {
	start := len(s)
	for start > 0 && InIdentifier(s[start-1]) {
		start--
	}
	return s[start:]
}

// IsConstant reports whether an identifier has no small letter, as is usual for a macro.
func IsConstant(s string) bool { return strings.ToUpper(s) == s }

// Split returns the words of a name in small letters: XMLParser_setBase gives xml, parser, set and base.
// Digits stay with the word before them.
func Split(name string) (list []string) {
	start := 0
	for i := 0; i <= len(name); i++ {
		isSeparator := i == len(name) || name[i] == '_' || !InIdentifier(name[i])
		if !isSeparator && !startsWord(name, i) {
			continue
		}
		if i > start {
			list = append(list, strings.ToLower(name[start:i]))
		}
		if start = i; isSeparator {
			start++
		}
	}
	return list
}

// startsWord reports whether a capital at i begins a new word.
func startsWord(name string, i int) bool {
	if i == 0 || !isUpper(name[i]) {
		return false
	}
	endsAcronym := i+1 < len(name) && isLower(name[i+1])
	return isLower(name[i-1]) || endsAcronym
}

// Join is the inverse of Split, with underscores.
func Join(list []string) string { return strings.Join(list, "_") }

// Fillers are the words of a sentence that name no thing.
var Fillers = SetOf(`a about after all already an and any are as at bad be because been before but by can cannot could did do does
	during each else error expected failed failure false fatal for found from get got had has have if illegal in info into invalid is it its
	first last many max min missing more must new next no not now null of off old on only or over run s set should so than that the then this to too true
	under unexpected unknown unsupported until up use using via warning was were when where which while will with within without`)

// Verbs are the words that begin the part of a function's name that says what it does.
var Verbs = SetOf(`add alloc allocate append apply calloc check clear clone close cmp compare construct contains copy create decode deinit del delete
	destroy dispose do dump dup emit encode equal equals fill find fini finish flush foreach format free from get handle has init initialize
	insert is load lock lookup make new open parse peek pop print process push put read recv ref register release remove reset run save
	send set setup start stop store to unlock unref unregister update validate write`)
