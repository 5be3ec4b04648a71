package formats

import "github.com/cachecost/cachecost/trace/internal/columnar"

func init() {
	register(columnarFormat("arrow", "an Arrow IPC file (Feather 2), from convert or another program; columns as for csv",
		columnar.ArrowMagic, columnar.OpenArrow))
}
