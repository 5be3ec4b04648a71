package formats

import "github.com/cachecost/cachecost/trace/format"

func init() {
	register(format.Format{
		Name: "delayed-hits", About: "lines of time;id from the Delayed-Hits simulator; each line is one time step",
		Detect: func(in format.Input) format.Match {
			t := splitAt(in, ';')
			if !t.mostly(func(fields [][]byte) bool { return len(filled(fields, 2)) == 2 && isNumeric(fields[0]) }) || describesColumns(in.Settings) {
				return format.No
			}
			_, header := findHeader(in)
			return when(!header && t.rises(0), format.Likely)
		},
		Open: func(in format.Input) (format.Layout, error) {
			layout, err := splitAt(in, ';').named("time", "id").layout(preset{columns: map[role]string{roleKey: "id"}}, atLeast(2))
			layout.Has, layout.LineClock = layout.Has|format.HasTime, true
			layout.Notes = append(layout.Notes, "each line is a step of one second, an empty line too; the time column is not read")
			return layout, err
		},
	})
}
