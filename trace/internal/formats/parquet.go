package formats

import "github.com/cachecost/cachecost/trace/internal/columnar"

func init() {
	register(columnarFormat("parquet", "a Parquet file, from convert or another program; columns as for csv",
		columnar.ParquetMagic, columnar.OpenParquet))
}
