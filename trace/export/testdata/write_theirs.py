"""Writes seeded tables into a folder: each as table.csv, and in the ways that pyarrow and DuckDB store it."""
import csv
import decimal
import os
import random
import sys
import uuid

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 40_000
random.seed(1)
ids = [int(random.paretovariate(0.3)) % 5000 for _ in range(ROWS)]
millis = [1_700_000_000_000 + 37 * i + random.randrange(37) for i in range(ROWS)]
sizes = [None if random.random() < 0.01 and i > 20_000 else 1 + ids[i] * 7 for i in range(ROWS)]
latency = [None if random.random() < 0.2 else random.randrange(4000) for _ in range(ROWS)]
urls = [f"/é/{n}.png" for n in ids]


def start(name, **columns):
    os.mkdir(os.path.join(sys.argv[1], name))
    os.chdir(os.path.join(sys.argv[1], name))
    with open("table.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns.keys(), *zip(*columns.values())])


def feather(name, table, **options):
    with pa.ipc.new_file(name + ".arrow", table.schema, options=pa.ipc.IpcWriteOptions(**options)) as file:
        file.write_table(table, max_chunksize=30_000)


def both(name, **columns):
    feather(name, pa.table(columns))
    pq.write_table(pa.table(columns), name + ".parquet", row_group_size=30_000, data_page_size=4096)


def duck(name, table, columns="*", options=""):
    duckdb.from_arrow(table).query("t", f"select {columns} from t").create_view("v")
    duckdb.sql(f"copy v to '{name}.parquet' ({options or 'format parquet'})")


stamps = pa.array(millis, pa.timestamp("ms", "UTC"))
start("plain", time=millis, id=ids, size=sizes)
both("int64", time=millis, id=ids, size=sizes)
both("narrow", time=stamps, id=pa.array(ids, pa.uint16()), size=pa.array(sizes, pa.int32()))
both("floats", time=pa.array([float(t) for t in millis]), id=pa.array(ids, pa.float64()), size=pa.array(sizes, pa.float32()))
both("float-seconds", time=[t / 1000 for t in millis], id=[-n for n in ids], size=sizes)
both("huge-keys", time=stamps.cast(pa.timestamp("ns")), id=pa.array([2**64 - 1 - n for n in ids], pa.uint64()), size=sizes)
both("decimals", time=[decimal.Decimal(t) / 1000 for t in millis], id=ids, size=pa.array(sizes, pa.decimal128(20, 2)))
both("uuids", time=millis, id=pa.array([uuid.UUID(int=n).bytes for n in ids], pa.binary(16)), size=sizes)
both("strings", time=[str(t) for t in millis], id=pa.array(urls, pa.large_string()), size=[s and str(s) for s in sizes])
both("views", time=millis, id=pa.array([url * 3 for url in urls], pa.string_view()), size=sizes)
both("lists-aside", tags=[[n, n] for n in ids], nothing=pa.nulls(ROWS), time=millis, id=ids, size=sizes)
table = pa.table({"time": stamps, "id": ids, "size": sizes})
pq.write_table(table, "int96.parquet", use_deprecated_int96_timestamps=True)
duck("duckdb-decimal", table, "(epoch_ms(time) / 1000)::decimal(18, 3) as time, id::decimal(9, 0) as id, size")

methods = [random.choices(["GET", "PUT", "HEAD"], [8, 1, 1])[0] for _ in range(ROWS)]
hits = [random.choice([True, False, None]) for _ in range(ROWS)]
start("log", timestamp=millis, url=urls, size=sizes, method=methods, latency_ms=latency, hit=hits)
table = pa.table({"timestamp": stamps, "url": urls, "size": sizes, "method": methods, "latency_ms": latency, "hit": hits})
both("dictionary", timestamp=stamps, url=pa.array(urls).dictionary_encode(), size=sizes,
     method=pa.array(methods).dictionary_encode(), latency_ms=latency, hit=hits)
both("nested", timestamp=stamps, request=[{"url": u, "method": m} for u, m in zip(urls, methods)], size=sizes, latency_ms=latency, hit=hits)
feather("duration", table.drop(["latency_ms"]).append_column("latency", pa.array(latency, pa.duration("ms"))))
for codec in "lz4", "zstd":
    feather(codec, table, compression=codec)
for codec in "none", "gzip", "brotli", "zstd":
    pq.write_table(table, codec + ".parquet", compression=codec, data_page_size=8192)
pq.write_table(table, "pages-2.parquet", data_page_version="2.0", data_page_size=4096)
pq.write_table(table, "full-dictionary.parquet", dictionary_pagesize_limit=2048, data_page_size=4096)
for encoding in "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY":
    pq.write_table(table, encoding + ".parquet", use_dictionary=False, column_encoding={"url": encoding}, data_page_size=4096)
duck("duckdb", table)

start("refused")
pq.write_table(table, "lz4.parquet", compression="lz4")
pq.write_table(table, "split.parquet", use_dictionary=False, column_encoding={"size": "BYTE_STREAM_SPLIT"})
with pa.ipc.new_stream("stream.arrow", table.schema) as stream:
    stream.write_table(table)
