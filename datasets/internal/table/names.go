package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// idNames lists what columns of ids are called, the surest first. Last come
// the names that pandas, R and Spark give to a row's index.
var idNames = []*regexp.Regexp{
	regexp.MustCompile(`(?i)^_*ids?(?:\.\$oid)?$`),
	regexp.MustCompile(`(?i)^(?:uu?id|guid|pk|identifier|(?:doc|item|row|user|image|sample)id)$`),
	regexp.MustCompile(`[_ .-](?i:ids?|uuid)$|[a-z](?:Id|ID)$|^(?i:id)[_ ]`),
	regexp.MustCompile(`(?i)^(?:key|name|word|token|file|filename|file_name|path|url|sku)$`),
	regexp.MustCompile(`(?i)^(?:|#|index|idx|row|row_?names?|row\.names|level_0|\.\.\.1|unnamed: \d+(?:\.\d+)?|__index_level_\d+__|_c0)$`),
}

var (
	labelName  = regexp.MustCompile(`(?i)(?:^|[_ .-])(?:labels?|class|classes|target|category|cluster)$`)
	vectorName = regexp.MustCompile(`(?i)(?:^|[_ .-])(?:embeddings?|emb|vectors?|vec|features?|descriptors?|values)$`)
)

// vectorNames lists what vectors are called, the least sure first.
var vectorNames = []*regexp.Regexp{
	regexp.MustCompile(`(?i)(?:^|[_ .-])(?:features|descriptors?|values)$`),
	regexp.MustCompile(`(?i:(?:^|[_ .-])(?:embeddings?|emb|vectors?|vec)(?:[_ .-](?:b64|base64|bytes|blob|json|str))?)$|[a-z](?:Embedding|Vector)s?$`),
	regexp.MustCompile(`(?i)^(?:embeddings?|emb|vectors?|vec)$`),
}

// vectorRank says how surely a name is that of a vector: 0 for not at all.
func vectorRank(name string) int {
	rank := len(vectorNames)
	for rank > 0 && !vectorNames[rank-1].MatchString(name) {
		rank--
	}
	return rank
}

var (
	vectorWord = regexp.MustCompile(`(?i:embed|vector|(?:^|[_ .-])(?:embs?|vecs?|feat(?:ure)?s?|encodings?|representations?)(?:$|[_ .\d-]))`)
	// aboutVector ends the name of a fact about a vector.
	aboutVector = regexp.MustCompile(`(?i)(?:model|name|type|version|format|source|provider|status|hash|text|date|time|_at)$`)
)

// hintsAtVector reports whether a name has a word for vectors anywhere in it, as embedding_ada_002 does.
func hintsAtVector(name string) bool {
	return vectorRank(name) > 0 || vectorWord.MatchString(name) && !aboutVector.MatchString(name) && idRank(name) < 0
}

// pathRank is the highest vectorRank of a dotted name and of the objects around it.
func pathRank(name string) int {
	rank := vectorRank(name)
	for i := range len(name) {
		if name[i] == '.' {
			rank = max(rank, vectorRank(name[:i]))
		}
	}
	return rank
}

// idRank places a name in idNames, or returns -1.
func idRank(name string) int {
	return slices.IndexFunc(idNames, func(r *regexp.Regexp) bool { return r.MatchString(name) })
}

// NamesColumn reports whether a name is that of ids, labels or vectors.
func NamesColumn(name string) bool {
	return idRank(name) == 0 || labelName.MatchString(name) || vectorRank(name) > 0 || name == "x" || name == "X" || name == "y"
}

// findFold returns the place of a name, in whichever case, or -1.
func findFold(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// stem returns a name such as "f12" without its number, and whether it had one.
func stem(name string) (string, bool) {
	s := strings.TrimRight(name, "0123456789")
	return s, len(s) < len(name)
}

// family returns the stem that most of the chosen columns share, if there is one.
func (cs columns) family(chosen []int) (string, bool) {
	counts := map[string]int{}
	for _, i := range chosen {
		if s, numbered := stem(cs[i].name); numbered {
			if counts[s]++; counts[s] >= 2 && 2*counts[s] > len(chosen) {
				return s, true
			}
		}
	}
	return "", false
}

// find resolves a name or a number from 1. Where columns are named by numbers,
// as pandas names them, a number is only a name: it could not be told from a place.
func (cs columns) find(ref string) (int, bool) {
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		if i := slices.IndexFunc(cs, func(c column) bool { return c.named && same(c.name, ref) }); i >= 0 {
			return i, true
		}
	}
	// A struct such as Spark's vector goes by its own name.
	if i := slices.IndexFunc(cs, func(c column) bool { return c.name == ref+".values" }); i >= 0 {
		return i, true
	}
	// An index may have no name, or one that a shell would need quoted.
	if ref == "index" {
		i := slices.IndexFunc(cs, func(c column) bool { return c.origin() == FrameIndex || c.name == mapKey })
		return max(i, 0), i >= 0 || len(cs) > 0 && cs[0].idLike
	}
	n, err := strconv.Atoi(ref)
	return n - 1, err == nil && n >= 1 && n <= len(cs) && !cs.numberNames()
}

func (cs columns) numberNames() bool {
	return slices.ContainsFunc(cs, func(c column) bool { return c.name != "" && isDigits(c.name) })
}

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// resolve turns the names, numbers and ranges given to a flag into columns.
func (cs columns) resolve(flag string, refs []string) ([]int, error) {
	var found []int
	for _, list := range refs {
		if i, ok := cs.find(list); ok {
			found = append(found, i)
			continue
		}
		for ref := range strings.SplitSeq(list, ",") {
			if members := cs.where(func(c column) bool { return strings.HasPrefix(c.name, ref+".") }); members != nil {
				found = append(found, members...)
				continue
			}
			first, last, ok := cs.findRange(strings.TrimSpace(ref))
			if !ok {
				return nil, fmt.Errorf("%s: there is no column %s; it has %s", flag, text.Quote(ref), cs.list(cs.all()))
			}
			for i := first; i <= last; i++ {
				found = append(found, i)
			}
		}
	}
	return found, nil
}

func (cs columns) findRange(ref string) (first, last int, ok bool) {
	if i, ok := cs.find(ref); ok {
		return i, i, true
	}
	from, to, ok := strings.Cut(ref, ":")
	if !ok {
		from, to, ok = strings.Cut(ref, "-")
		ok = ok && from != "" // "-1" is not a range
	}
	first, last = 0, len(cs)-1
	if ok && from != "" {
		first, ok = cs.find(from)
	}
	if ok && to != "" {
		last, ok = cs.find(to)
	}
	return first, last, ok && first <= last
}

// ref returns how a flag can name column i.
func (cs columns) ref(i int) string {
	if name := cs[i].name; name != "" && len(name) <= 40 {
		if j, _ := cs.find(name); j == i {
			return name
		}
	}
	return strconv.Itoa(i + 1)
}

// label names column i in a message.
func (cs columns) label(i int) string {
	if cs[i].name == "" {
		return strconv.Itoa(i + 1)
	}
	return text.Quote(cs[i].name)
}

// list names columns in a message, as in `columns "id", "f0" to "f63"`.
func (cs columns) list(chosen []int) string {
	const shown, shortestRange = 8, 4
	var parts []string
	for rest := chosen; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n] == rest[n-1]+1 && cs[rest[n]].kind == cs[rest[0]].kind {
			n++
		}
		switch {
		case len(parts) == shown:
			parts, n = append(parts, fmt.Sprintf("and %d more", len(rest))), len(rest)
		case n >= shortestRange:
			parts = append(parts, cs.label(rest[0])+" to "+cs.label(rest[n-1]))
		default:
			parts, n = append(parts, cs.label(rest[0])), 1
		}
		rest = rest[n:]
	}
	switch len(chosen) {
	case 0:
		return "no columns"
	case 1:
		return "column " + parts[0]
	}
	return "columns " + strings.Join(parts, ", ")
}
