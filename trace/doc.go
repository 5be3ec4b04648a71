// Package trace turns request logs into batches of columns that a replay can
// run through without parsing or hashing anything.
//
// [Open] takes files, folders, patterns or standard input. It tells compression
// and format from the first bytes, parses on all cores, and numbers the keys
// from 0 in order of first appearance. The [Reader] yields [Batch] after batch,
// and its [Summary] says how the files were read and what was left out. Any
// error but [io.EOF] means that the trace is not whole, and no result should
// be drawn from it. Results never depend on threads or on the size of batches.
//
// A program adds a format of its own with [RegisterFormat], and another place
// to keep files with [Options.Locate].
package trace
