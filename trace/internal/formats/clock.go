package formats

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/usage"
)

// clock reads a column of times.
type clock struct {
	// unit is the length of 1, or 0 if the column holds dates.
	unit time.Duration
	// origin is the number that stands for 1970.
	origin int64
	point  byte
	order  scan.Order
	// layout is the user's spelling, as [time.Parse] takes it.
	layout string

	lastText []byte
	lastTime time.Duration
}

// filetimeOrigin is 1970 in the ticks of Windows, which count 100 ns from 1601.
const filetimeOrigin = 116444736000000000

func (c *clock) read(field []byte) (time.Duration, error) {
	if c.unit == 0 {
		return c.readDate(field)
	}
	n, _, err := scan.Scaled(field, int64(c.unit), c.point)
	if c.origin != 0 {
		if n, _, err = scan.Scaled(field, 1, c.point); err == nil && (n < c.origin/2 || n-c.origin > math.MaxInt64/int64(c.unit)) {
			return 0, fieldError(roleTime, field, "is no Windows file time")
		}
		n = (n - c.origin) * int64(c.unit)
	}
	if errors.Is(err, scan.ErrRange) {
		return 0, usage.Errorf("time %.40q, in %s, is more than 292 years from 0: give the right --time-unit, or mend the line", field, unitName(c.unit))
	} else if err != nil {
		return 0, fieldError(roleTime, field, "is not a number")
	}
	return time.Duration(n), nil
}

func (c *clock) readDate(field []byte) (time.Duration, error) {
	if len(field) > 0 && bytes.Equal(field, c.lastText) {
		return c.lastTime, nil
	}
	date, ok := scan.Date(bytes.Trim(field, "[]"), c.order)
	if c.layout != "" {
		var err error
		date, err = time.Parse(c.layout, string(field))
		if ok = err == nil; date.Year() == 0 {
			date = date.AddDate(1972, 0, 0) // a leap year, for spellings without one
		}
	}
	if !ok {
		return 0, fieldError(roleTime, field, "is no date that we know (see --time-format)")
	} else if date.Year() < 1678 || date.Year() > 2261 {
		return 0, fieldError(roleTime, field, "is outside the years 1678 to 2261")
	}
	c.lastText, c.lastTime = append(c.lastText[:0], field...), time.Duration(date.UnixNano())
	return c.lastTime, nil
}

func unitName(unit time.Duration) string {
	return cmp.Or(map[time.Duration]string{
		time.Second: "seconds", time.Millisecond: "milliseconds", time.Microsecond: "microseconds", time.Nanosecond: "nanoseconds",
	}[unit], "units of "+unit.String())
}

// parseUnit reads s, ms, us, ns or a duration. No text is 0.
func parseUnit(flag, text string) (time.Duration, error) {
	if _, unit := cutUnit("in " + text); text == "" || unit != 0 && !strings.ContainsAny(text, "0123456789") {
		return unit, nil
	}
	if unit, err := time.ParseDuration(text); err == nil && unit > 0 {
		return unit, nil
	}
	return 0, usage.Errorf("%s %.40q: give s, ms, us, ns or a duration such as 100ns", flag, text)
}

// unitOf returns the unit that the file or the name gives to a role's first column, or 0.
func (m *Mapping) unitOf(r role) time.Duration {
	column := m.columns[m.at[r][0]]
	_, named := cutUnit(column.Name)
	return cmp.Or(column.Unit, named)
}

// chooseUnits settles how times and retrieval times are read, and notes it.
func (m *Mapping) chooseUnits(p preset, settings format.Settings, sample [][][]byte) error {
	timeUnit, err := parseUnit("--time-unit", settings.TimeUnit)
	if err != nil {
		return err
	}
	if m.retrievalUnit, err = parseUnit("--retrieval-unit", settings.RetrievalUnit); err != nil {
		return err
	}
	if m.has(roleRetrieval) {
		if m.retrievalUnit = cmp.Or(m.retrievalUnit, p.retrievalUnit, m.unitOf(roleRetrieval)); m.retrievalUnit == 0 {
			m.retrievalUnit = time.Second
			if name := m.columnName(m.at[roleRetrieval][0]); name != "request_time" && name != "upstream_response_time" {
				m.warn("%s has no unit and is read as seconds; --retrieval-unit says otherwise", name)
			}
		}
		m.Notes = append(m.Notes, "retrieval times are in "+unitName(m.retrievalUnit))
		m.doubtRetrieval(sample)
	}
	if !m.has(roleTime) {
		return nil
	}
	var values [][]byte
	for _, fields := range sample {
		if value := m.timeText(fields); !absent(value) {
			values = append(values, bytes.Clone(value))
		}
	}
	m.text, m.clock.point = nil, m.point
	numbers := slices.DeleteFunc(slices.Clone(values), func(v []byte) bool { _, _, err := scan.Scaled(v, 0, m.point); return err != nil })
	if settings.TimeFormat != "" || 2*len(numbers) < len(values) {
		return m.chooseDates(settings.TimeFormat, values)
	}
	unit := cmp.Or(timeUnit, p.timeUnit, m.unitOf(roleTime))
	if unit == 0 && len(values) > 0 && !slices.ContainsFunc(values, func(v []byte) bool { return !compactDate.Match(v) }) {
		return m.chooseDates("%Y%m%d%H%M%S", values)
	}
	m.chooseNumbers(unit, numbers)
	return nil
}

// compactDate matches 20240501120000, which as a number of any unit would lie outside our era.
var compactDate = regexp.MustCompile(`^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d$`)

// spreadsheetDay matches a date from 1982 to 2064 as a spreadsheet counts it: in days, with a long fraction.
var spreadsheetDay = regexp.MustCompile(`^[345]\d{4}[.,]\d{5,}$`)

// chooseNumbers takes the unit from the size of the times if it is not known: those of our own era show it.
func (m *Mapping) chooseNumbers(unit time.Duration, values [][]byte) {
	const eraStart, eraEnd = 6e8, 4.2e9 // 1989 and 2103, in seconds
	var typical int64
	if len(values) > 0 {
		typical, _, _ = scan.Scaled(values[len(values)/2], 1, m.point)
	}
	const tick = 100 * time.Nanosecond
	if seconds := float64(typical-filetimeOrigin) * tick.Seconds(); (unit == 0 || unit == tick) && seconds > eraStart && seconds < eraEnd {
		m.clock.unit, m.clock.origin = tick, filetimeOrigin
		m.Notes = append(m.Notes, "times are Windows file times")
		return
	}
	why := ""
	if unit == 0 {
		for unit = time.Second; unit > 1 && float64(typical)*unit.Seconds() > eraEnd; {
			unit /= 1000
		}
		why = " since 1970, to judge by their size"
		first := typical
		if len(values) > 0 {
			first, _, _ = scan.Scaled(values[0], 1, m.point)
		}
		if float64(min(first, typical))*unit.Seconds() < eraStart {
			if why = ", by default (see --time-unit)"; unit != time.Second {
				m.warn("the times show no unit and are read as %s; --time-unit says otherwise", unitName(unit))
			} else if first >= 3e4 && slices.ContainsFunc(values, spreadsheetDay.Match) {
				m.warn("the times are read as seconds; if they are a spreadsheet's days, give --time-unit 24h")
			}
		}
	}
	m.clock.unit = unit
	m.Notes = append(m.Notes, "times are in "+unitName(unit)+why)
}

// chooseDates settles whether the day or the month comes first, where that is open.
func (m *Mapping) chooseDates(spelling string, values [][]byte) error {
	m.Notes = append(m.Notes, "times are dates, in UTC unless they name a zone")
	switch strings.ToLower(spelling) {
	case "dmy":
		m.clock.order = scan.DayFirst
	case "mdy":
		m.clock.order = scan.MonthFirst
	case "":
		var read [3]int
		for _, value := range values {
			for order := range read {
				if _, ok := scan.Date(value, scan.Order(order)); ok {
					read[order]++
				}
			}
		}
		switch {
		case read[scan.Unordered] >= max(read[scan.DayFirst], read[scan.MonthFirst]):
		case read[scan.DayFirst] > read[scan.MonthFirst]:
			m.clock.order = scan.DayFirst
		case read[scan.DayFirst] < read[scan.MonthFirst]:
			m.clock.order = scan.MonthFirst
		default:
			return usage.Errorf("in a date such as %.40q the day or the month may come first: give --time-format dmy or mdy", values[0])
		}
	default:
		if !strings.Contains(spelling, "%") {
			return usage.Errorf("--time-format %.40q: give dmy, mdy or a spelling such as %q", spelling, "%d/%m/%y %H:%M:%S")
		}
		if m.clock.layout = strftime.Replace(spelling); strings.Contains(m.clock.layout, "%") {
			return usage.Errorf("--time-format %.40q: the directives are %s", spelling, "%Y %y %m %b %B %d %e %j %a %A %H %I %p %M %S %f %z %F %T")
		}
	}
	return nil
}

var strftime = strings.NewReplacer(
	"%Y", "2006", "%y", "06", "%m", "01", "%b", "Jan", "%B", "January", "%d", "02", "%e", "_2", "%j", "002", "%a", "Mon", "%A", "Monday",
	"%H", "15", "%I", "3", "%p", "PM", "%M", "04", "%S", "05", "%f", "999999999", "%z", "Z0700", "%F", "2006-01-02", "%T", "15:04:05",
)
