package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/cachecost/cachecost/bench/internal/measure"
)

// fileName is the name of an input within the scratch folder.
type fileName string

// The generated files hold one trace. cachesim's belady needs "oracleGeneral" in the name.
const (
	binaryFile fileName = "zipf.oracleGeneral"
	zstdFile   fileName = "zipf.oracleGeneral.zst"
	csvFile    fileName = "zipf.csv"
	realFile   fileName = "real.oracleGeneral"
)

const objectSizes = "lognormal:median=10kB:sigma=1.5:max=1GB"

// input is a file that is ready to be read.
type input struct {
	Requests, Objects, Footprint int64
	// floor is the time only to read and decompress it.
	floor time.Duration
}

// prepare writes a file the first time that a row needs it.
func (b *bench) prepare(ctx context.Context, name fileName) (input, error) {
	if in, ready := b.inputs[name]; ready {
		return in, nil
	}
	path := filepath.Join(b.dir, string(name))
	// Scattered keys, as in real traces, give neither program's hash table an easy time.
	write := []string{
		"generate", path, "--requests", fmt.Sprint(b.requests), "--objects", fmt.Sprint(b.objects), "--zipf", "0.8",
		"--object-sizes", objectSizes, "--rate", "1000", "--time-resolution", "1s", "--scatter-keys", "--seed", "1",
	}
	if name == realFile {
		write = []string{"convert", b.realTrace, path}
	}
	if _, _, err := measure.Run(exec.CommandContext(ctx, b.cachecost, write...)); err != nil {
		return input{}, err
	}
	output, _, err := measure.Run(exec.CommandContext(ctx, b.cachecost, "stats", path, "--output", "json"))
	if err != nil {
		return input{}, err
	}
	var stats struct{ Trace input }
	if err := json.Unmarshal(output, &stats); err != nil {
		return input{}, fmt.Errorf("the output of stats: %w", err)
	}
	reads := make([]measure.Usage, b.runs)
	for i := range reads {
		start := time.Now()
		if err := readThrough(path); err != nil {
			return input{}, err
		}
		reads[i].Wall = time.Since(start)
	}
	stats.Trace.floor = measure.Median(reads).Wall
	b.inputs[name] = stats.Trace
	return stats.Trace, nil
}

func readThrough(path string) (err error) {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	var content io.Reader = file
	if filepath.Ext(path) == ".zst" {
		decoder, err := zstd.NewReader(file)
		if err != nil {
			return err
		}
		defer decoder.Close()
		content = decoder
	}
	for buffer := make([]byte, 256<<10); err == nil; {
		_, err = content.Read(buffer)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
