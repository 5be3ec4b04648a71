package scan

import (
	"bytes"
	"strings"
	"time"
)

// Date reads a date with an optional time of day and zone; with no zone it is
// UTC. The year comes first (2017-06-20T00:00:03.589Z, 2017/06/20 00:00), or the
// month is a word (01/Aug/1995:02:00:00 -0400, Tue, 14 Nov 2023 22:13:20 GMT,
// Nov 14, 2023 10:13 PM), or stops part day, month and year (14.11.2023).
// In any other date of numbers only the caller can know the order.
func Date(field []byte, order Order) (time.Time, bool) {
	c := cursor{rest: field}
	year, month, day := c.date(order)
	hour, minute, second, nano := c.timeOfDay()
	offset := c.zone()
	if c.failed || len(c.rest) > 0 || month < 1 || month > 12 || day < 1 || day > daysIn(year, month) ||
		hour > 23 || minute > 59 || second > 60 {
		return time.Time{}, false
	}
	return time.Date(year, time.Month(month), day, hour, minute, second-offset, nano, time.UTC), true
}

// Order says how to read a date such as 01/02/2024.
type Order uint8

// The orders. With Unordered such a date is not read.
const (
	Unordered Order = iota
	DayFirst
	MonthFirst
)

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return [...]int{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1]
}

// cursor walks through a date. After a failure its results mean nothing.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) number() (n, digits int) {
	for digits < len(c.rest) && digits < 9 && IsDigit(c.rest[digits]) {
		n = 10*n + int(c.rest[digits]-'0')
		digits++
	}
	c.rest, c.failed = c.rest[digits:], c.failed || digits == 0
	return n, digits
}

// skip passes one byte if it is in set, and returns it or 0.
func (c *cursor) skip(set string) byte {
	for i := 0; i < len(set) && len(c.rest) > 0; i++ {
		if set[i] == c.rest[0] {
			c.rest = c.rest[1:]
			return set[i]
		}
	}
	return 0
}

func (c *cursor) skipAll(set string) {
	for c.skip(set) != 0 {
		continue
	}
}

func (c *cursor) word() []byte {
	n := 0
	for n < len(c.rest) && c.rest[n]|0x20-'a' < 26 {
		n++
	}
	word := c.rest[:n]
	c.rest = c.rest[n:]
	return word
}

// among returns the place, from 1, of a word's first three letters among names, or 0.
func among(word []byte, names string) int {
	if len(word) < 3 {
		return 0
	}
	at := strings.Index(names, string([]byte{word[0] | 0x20, word[1] | 0x20, word[2] | 0x20}))
	return (at + 4) / 4
}

const (
	months   = "jan feb mar apr may jun jul aug sep oct nov dec"
	weekdays = "mon tue wed thu fri sat sun"
)

func (c *cursor) date(order Order) (year, month, day int) {
	word := c.word()
	if among(word, weekdays) > 0 {
		c.skipAll(", ")
		word = c.word()
	}
	if len(word) > 0 {
		c.skipAll(". ")
		day, _ = c.number()
		c.skipAll(", ")
		return c.year(), among(word, months), day
	}
	first, digits := c.number()
	mark := c.skip("-/. ")
	if word = c.word(); len(word) > 0 {
		c.skip("-/ ")
		return c.year(), among(word, months), first
	}
	second, _ := c.number()
	c.failed = c.failed || mark == ' ' || c.skip("-/.") != mark
	switch {
	case digits == 4:
		day, _ = c.number()
		return first, second, day
	case order == MonthFirst:
		return c.year(), first, second
	case order == DayFirst || mark == '.':
		return c.year(), second, first
	}
	return 0, 0, 0
}

func (c *cursor) year() int {
	year, digits := c.number()
	c.failed = c.failed || digits != 4
	return year
}

func (c *cursor) timeOfDay() (hour, minute, second, nano int) {
	if len(c.rest) == 0 {
		return 0, 0, 0, 0
	}
	c.skipAll("Tt :,_@")
	hour, _ = c.number()
	c.failed = c.failed || c.skip(":") == 0
	minute, _ = c.number()
	if c.skip(":") != 0 {
		second, _ = c.number()
		if c.skip(".,") != 0 {
			fraction, digits := c.number()
			nano = fraction * int(pow10[9-digits])
			c.skipAll("0123456789")
		}
	}
	c.skipAll(" ")
	if len(c.rest) >= 2 && c.rest[1]|0x20 == 'm' {
		switch c.skip("AaPp") | 0x20 {
		case 'a':
			hour, c.rest = hour%12, c.rest[1:]
		case 'p':
			hour, c.rest = hour%12+12, c.rest[1:]
		}
		c.skipAll(" ")
	}
	return hour, minute, second, nano
}

// zone returns the seconds east of Greenwich.
func (c *cursor) zone() int {
	if word := c.word(); len(word) > 0 && !bytes.EqualFold(word, []byte("z")) && among(word, "utc gmt") == 0 {
		c.failed = true
	}
	sign := c.skip("+-")
	if sign == 0 {
		return 0
	}
	hours, digits := c.number()
	minutes := 0
	if digits == 4 {
		hours, minutes = hours/100, hours%100
	} else if c.skip(":") != 0 {
		minutes, _ = c.number()
	}
	c.failed = c.failed || hours > 23 || minutes > 59
	c.skipAll(" ")
	c.word() // the zone's name, which adds nothing to its offset
	if sign == '-' {
		return -3600*hours - 60*minutes
	}
	return 3600*hours + 60*minutes
}
