// Package segment holds rows that never change: a [Segment] on disk, and a [Buffer] in memory.
// docs/internals/index-format.md lays out their bytes.
//
// Rows lie in slots, counted from 0 in the order of their numbers. A slot is good only
// for its own segment or buffer, while a row keeps its number and its id for life.
//
// A segment is read through a mapping, and each page is checked when it is first used.
// Its methods return nothing for a damaged part and note the fault, so whoever has used
// them must ask for Failure before answering, and must do so under [Guard].
package segment
