package lesson

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Names numbers labels in the order in which they are met. The zero value has none.
type Names struct{ numbers map[string]int32 }

// Len returns the number of distinct labels.
func (n *Names) Len() int { return len(n.numbers) }

// Classes returns the numbers of a row's labels, in ascending order.
func (n *Names) Classes(labels []string) (classes []int32) {
	if n.numbers == nil {
		n.numbers = map[string]int32{}
	}
	for _, label := range labels {
		if label = canonical(label); label == "" {
			continue
		}
		if _, known := n.numbers[label]; !known {
			n.numbers[strings.Clone(label)] = int32(len(n.numbers))
		}
		classes = append(classes, n.numbers[label])
	}
	slices.Sort(classes)
	return slices.Compact(classes)
}

// asFloat matches a whole number as pandas and numpy.savetxt write it.
var asFloat = regexp.MustCompile(`^-?\d+\.0+$|^-?\d\.\d+e\+\d\d$`)

func canonical(label string) string {
	label = strings.TrimSpace(label)
	if strings.Contains(label, ".") && asFloat.MatchString(label) {
		if v, err := strconv.ParseFloat(label, 64); err == nil {
			return strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	return label
}

// CheckCount reports so many rows of labels that are not for so many vectors. Those
// after the last that has a label may be blank lines at the end of a file.
func CheckCount(given, last, vectors int64) error {
	switch {
	case last <= vectors && vectors <= given:
		return nil
	case last == vectors+1:
		return fmt.Errorf("there are %d rows of them for %d vectors; is the first a header?", given, vectors)
	}
	return fmt.Errorf("there are %d rows of them for %d vectors", given, vectors)
}
