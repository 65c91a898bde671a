package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file holds what is known of the responses of embedding services.

// embeddingTypes are the fields of Cohere's "embeddings", the most exact first.
// Its Python client writes float_ for float.
var embeddingTypes = []string{"float", "float_", "base64", "int8", "uint8", "ubinary", "binary"}

var (
	// severalVectors names an array whose inner arrays are not the parts of one vector. The last is Cloudflare's.
	severalVectors = regexp.MustCompile(`(?i)(?:^|[_.])(?:(?:embeddings|vectors)(?:\.(?:` + strings.Join(embeddingTypes, "|") + `))?|result\.data)$`)
	// aboutRequest names an id that a service gives to something other than a row.
	aboutRequest = regexp.MustCompile(`(?i)(?:^|\.)(?:request|response|model|project)_?id$`)
	errorName    = regexp.MustCompile(`(?i)(?:^|\.)error(?:\.?_?message)?$`)
	statusName   = regexp.MustCompile(`(?:^|\.)status_code$`)
)

// elasticBits is where Elasticsearch returns packed bits, whose sign is that of the service behind it.
const elasticBits = "text_embedding_bits"

// batchKeys are the user's names for a request in the batch outputs of OpenAI, Bedrock and Google.
var batchKeys = []string{"custom_id", "recordId", "key"}

// typeRank places a field such as "embeddings.int8" in embeddingTypes, or returns -1.
func typeRank(name string) int {
	dot := strings.LastIndexByte(name, '.')
	if dot < 0 || !strings.HasSuffix(name[:dot], "embeddings") {
		return -1
	}
	return slices.Index(embeddingTypes, name[dot+1:])
}

// outranked reports whether the vectors of the field called name are also in the other one, and more exact.
func outranked(name, other string) bool {
	return typeRank(other) >= 0 && typeRank(other) < typeRank(name)
}

// isSpare reports whether f is a type of embedding that was not asked for, or a less exact one than the row also has.
func (j *records) isSpare(f field) bool {
	return typeRank(f.name) >= 0 && slices.ContainsFunc(j.row, func(other field) bool {
		return other.kind != kindOther && typeRank(other.name) >= 0 && (f.null() || outranked(f.name, other.name))
	})
}

// applyType unpacks the list from dst[start] on if its field is named for a type of packed
// bits. Voyage, Mistral and Jina return those too, but do not name the type.
func (j *records) applyType(dst []float64, start int, name string) ([]float64, error) {
	opts := j.opts
	switch {
	case opts.packsBits(): // bitRows unpacks them
	case strings.HasSuffix(name, "binary") && typeRank(name) >= 0:
		opts.Note("the bytes of " + strconv.Quote(name) + " are read as 8 dimensions each, which are 0 or 1")
		return unpackBits(dst, start, strings.HasSuffix(name, ".binary"))
	case !j.served && !j.answers, opts.VectorType != "", typeRank(name) >= 0, len(dst) == opts.Dim:
	case strings.Contains(name, "embedding") && opts.evidence.showsBits(dst[start:]):
		return dst, errors.New("its integers look like packed bits, and the response does not name their type; pass --vector-type binary or ubinary, or int8 or uint8 if they are plain numbers")
	}
	return dst, nil
}

// marksResponse reports whether f is one that only a service would write.
func marksResponse(f field) bool {
	return strings.HasPrefix(f.name, elasticBits) || strings.HasSuffix(f.name, "total_tokens") || strings.HasSuffix(f.name, "object") && f.text == "embedding"
}

// namesResponse reports whether f is an id that a service made up, and so names none of the user's rows.
func (j *records) namesResponse(f field) bool {
	if j.spread != "" && f.place == 0 && aboutRequest.MatchString(f.name) {
		return true
	}
	prefix, isID := strings.CutSuffix(f.name, "id")
	if !isID || prefix != "" && !strings.HasSuffix(prefix, ".") {
		return false
	}
	beside := func(name string) string {
		if i := findField(j.row, prefix+name); i >= 0 {
			return j.row[i].text
		}
		return ""
	}
	cohere := beside("response_type") != "" || beside("meta.api_version.version") != "" || beside("meta.billed_units.input_tokens") != ""
	oracle := beside("modelId") != "" && beside("modelVersion") != ""
	// OpenAI's responses have no id, so one that is there is the user's. Those of Mistral and vLLM have.
	other := beside("object") == "list" && (strings.HasPrefix(f.text, "embd-") || strings.Contains(beside("model"), "stral-embed"))
	return cohere || oracle || other
}

// batchKey returns the place of the user's name for a request, or -1.
func batchKey(fields []field) int {
	return slices.IndexFunc(fields, func(f field) bool { return slices.Contains(batchKeys, f.name) })
}

// failure returns what an object says about a failed request, or nil.
func failure(fields []field) (err error) {
	vertex := findField(fields, "instance.content") >= 0
	for _, f := range fields {
		if f.kind == kindText && f.text != "" && (errorName.MatchString(f.name) || vertex && f.name == "status") {
			return fmt.Errorf("the request failed: %.120q", f.text)
		}
		if f.kind == kindNumber && f.values[0] >= 400 && statusName.MatchString(f.name) {
			err = fmt.Errorf("the request failed with status %s", f.text)
		}
	}
	return err
}

// inputNumber returns the number that an item of a response has among the request's inputs, or -1.
func inputNumber(item []field, prefix string) int {
	for _, f := range item {
		if name, ok := strings.CutPrefix(f.name, prefix); ok && (name == "index" || name == "text_index") {
			if n, err := strconv.Atoi(f.text); err == nil {
				return n
			}
		}
	}
	return -1
}

// sortItems puts the items of a response in the order of the inputs, which services do not promise.
func sortItems(items []field, list string) {
	sortParts(items, list, func(f field) int { return f.place })
}

// sortParts sorts the fields of a list by the numbers of its items, if all have one. part gives a field's item, from 1.
func sortParts(fields []field, list string, part func(field) int) {
	numbers := map[int]int{}
	for i, f := range fields {
		if n := inputNumber(fields[i:i+1], list+"."); n >= 0 {
			numbers[part(f)] = n
		}
	}
	if len(numbers) == part(fields[len(fields)-1]) {
		slices.SortStableFunc(fields, func(a, b field) int { return cmp.Compare(numbers[part(a)], numbers[part(b)]) })
	}
}

// chunkList is the field in which a document has the vectors of its chunks, in Voyage's contextualized embeddings.
const chunkList = ".data"

// chunksOf returns the fields of the documents' chunks, with those of each document in the order of its inputs.
func chunksOf(documents []field, list string) []field {
	chunks := slices.DeleteFunc(documents, func(f field) bool { return f.chunk == 0 })
	for rest := chunks; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].place == rest[0].place {
			n++
		}
		sortParts(rest[:n], list+chunkList, func(f field) int { return f.chunk })
		rest = rest[n:]
	}
	return chunks
}
