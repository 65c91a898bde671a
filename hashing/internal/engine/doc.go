// Package engine keeps an index in one file, and changes it while it is searched.
// docs/internals/index-format.md lays out the bytes.
//
// An index is segments, which never change, and a tail of the newest rows. The numbers
// of the rows ascend through the segments and then the tail. Each of these parts has a set of removed slots.
//
// What always holds:
//
//   - The bytes before the end that the header names never change. A commit appends, flushes,
//     names the new end in the header's first copy, flushes again, and then writes the second copy.
//     So a crash leaves all of a commit or none, and a file that was cut is told from one whose
//     last commit was interrupted (log.go, append.go).
//   - A [Snapshot] comes only from reading the file, also after a commit of this process. So there is
//     one way to a state, and what a search sees is on the disk. A search pins the latest snapshot,
//     which keeps its segments mapped, and takes no lock that a commit or a merge holds (snapshot.go).
//   - A writer holds the file's lock from catching up with other writers until its header is
//     written. Reading the input and training both happen before (stage.go, change.go).
//   - Maintenance changes no row. It turns a long tail into a segment, merges segments of like size under
//     a new model, and writes a new file when much of the old one is dead. It works on a snapshot, and under
//     the lock carries over what was removed meanwhile, or gives up if another writer has done its work
//     (maintain.go, merge.go, build.go).
//   - A new file gets the index's name only when it is whole and flushed, and while the old one is locked.
package engine
