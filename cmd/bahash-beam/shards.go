package main

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// collection is the shards that a pattern matches.
type collection struct {
	pattern string   // as given
	root    string   // absolute: the pattern's folders before its first wildcard, with a final slash
	rest    string   // the pattern below root
	names   []string // of the shards, below root, sorted
}

// cleanPattern is filepath.Clean, but takes "link/.." as the system does.
func cleanPattern(pattern string) string {
	pattern = filepath.ToSlash(pattern)
	if last := strings.LastIndex(pattern, "/../"); last >= 0 {
		end := last + len("/../")
		if folder, err := filepath.EvalSymlinks(pattern[:end]); err == nil {
			pattern = literal(filepath.ToSlash(folder)) + "/" + pattern[end:]
		}
	}
	return filepath.ToSlash(filepath.Clean(pattern))
}

// findShards lists a pattern's files, but for those that bahash leaves out of a folder.
func findShards(ctx context.Context, pattern string) (collection, error) {
	c := collection{pattern: pattern}
	if scheme(pattern) == "" {
		pattern = cleanPattern(pattern)
	}
	pattern = negateWithCaret(pattern)
	if _, err := path.Match(pattern, ""); err != nil {
		return c, inFile(c.pattern, err)
	}
	fixed, _ := cutAtWildcard(pattern)
	root, _ := path.Split(fixed)
	c.root, c.rest = strings.TrimSuffix(absolute(root), "/")+"/", pattern[len(root):]
	// Elsewhere Beam reads it as one star, and would silently miss deeper shards.
	if strings.Contains(c.rest, "**") && scheme(pattern) != "gs" {
		return c, usagef("%s: ** works only on gs://; write one * for each level of folders", c.pattern)
	}
	matches, err := list(ctx, pattern)
	if err != nil {
		return c, err
	}
	for _, file := range matches {
		name := strings.TrimPrefix(file, root)
		if name == "" || strings.HasSuffix(name, "/") || hidden(name) {
			continue
		}
		if isFolder(file) {
			return c, fmt.Errorf("%s: it is a folder; the pattern must match files, as '%s/*.npy' would", file, file)
		}
		c.names = append(c.names, name)
	}
	switch {
	case len(matches) == 0:
		return c, fmt.Errorf("%s: no file matches", c.pattern)
	case len(c.names) == 0:
		return c, fmt.Errorf("%s: it matches only folders and hidden files, such as %s", c.pattern, matches[0])
	}
	slices.Sort(c.names)
	return c, nil
}

// hidden reports whether bahash, reading a folder, passes over this name below
// it: .crc files, _SUCCESS, all of _temporary/ and the like.
func hidden(name string) bool {
	dir, base := path.Split("/" + name)
	return strings.Contains("/"+name, "/.") || strings.Contains(dir, "/_") || strings.HasPrefix(base, "_") && path.Ext(base) == ""
}

func (c collection) paths() []string {
	paths := make([]string, len(c.names))
	for i, name := range c.names {
		paths[i] = c.root + name
	}
	return paths
}

// checkOutputs refuses an output that is a shard, or that the next run would take for one.
func (c collection) checkOutputs(outputs []string) error {
	shards := map[string]bool{}
	for _, shard := range c.paths() {
		shards[resolve(shard)] = true
	}
	root := strings.TrimSuffix(resolve(c.root), "/") + "/"
	for _, output := range outputs {
		target := resolve(output)
		name, below := strings.CutPrefix(target, root)
		switch {
		case shards[target]:
			return fmt.Errorf("%s: the output is also an input", output)
		case below && !hidden(name) && match(c.rest, name):
			return fmt.Errorf("%s: the output would match --input '%s'; put it elsewhere", output, c.pattern)
		case isFolder(output):
			return fmt.Errorf("%s: cannot write: it is a folder", output)
		}
	}
	return nil
}
