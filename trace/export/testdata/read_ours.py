"""Checks that pyarrow and DuckDB find the right values in the files that cachecost wrote to a folder."""
import os
import sys

import duckdb
import pyarrow.csv
import pyarrow.ipc
import pyarrow.parquet

os.chdir(sys.argv[1])
want = {
    "time_ns": [1700000000000000001, 1700000003500000000] + [(1700000000 + s) * 10**9 for s in (1, 4, 5, 6)],
    "key": ["/a?x=1", "b, c", "01", "1", "/a?x=1", "b, c"],
    "size": [6000000000, 10, 7, 7, 0, 10],
    "op": ["read", "write", "read", "block-write", "delete", "read"],
    "range_start": [5, None, None, None, None, 0],
    "range_end": [5, None, None, None, None, 9],
    "retrieval_ns": [250000000, None, 0, None, 1000000, 12000000001],
    "cost": [1.5, 0, 0.1, 2, 0, 1e300],
    "hit": [0, None, 1, None, None, 0],
    "client": ["10.0.0.1", "10.0.0.2", "", "10.0.0.1", "10.0.0.2", "10.0.0.2"],
}
for table in pyarrow.ipc.open_file("sample.arrow").read_all(), pyarrow.parquet.read_table("sample.parquet"):
    table.validate(full=True)
    assert table.to_pydict() == want, table.to_pydict()
    assert table.schema.metadata[b"cachecost.schema"] == b"1"
assert duckdb.sql("from 'sample.parquet'").fetchall() == list(zip(*want.values()))
assert duckdb.sql("select key from 'sample.csv'").fetchall() == [(key,) for key in want["key"]]

arrow, parquet = pyarrow.ipc.open_file("long.arrow").read_all(), pyarrow.parquet.read_table("long.parquet")
assert arrow.num_rows == 1_100_000 and arrow.columns == parquet.columns
assert arrow["key"].cast("int64") == pyarrow.csv.read_csv("long.csv")["key"]
# A filter relies on the statistics of each row group.
for test in "key = 1", "key = 1000", "time_ns = 0", f"time_ns >= {arrow['time_ns'][-1]}":
    counts = [duckdb.sql(f"select count(*) from {name} where {test}").fetchone()[0] for name in ("arrow", "'long.parquet'")]
    assert counts[0] == counts[1] > 0, (test, counts)
