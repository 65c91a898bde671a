package datasets

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// The files in testdata/four hold the same four vectors.
func TestFourVectorsInAwkwardFiles(t *testing.T) {
	const dir = "testdata/four/"
	for name, ids := range map[string]string{
		"bedrock-cohere-int8.jsonl":  "REC0#0 REC0#1 REC2#0 REC2#1",
		"bedrock-cohere.jsonl":       "REC0 REC1 REC2 REC3",
		"bedrock-folder":             "REC0 REC1 REC2 REC3",
		"cohere-float_.jsonl":        "",
		"cohere-int8.jsonl":          "",
		"response-folder":            "",
		"response-out-of-order.json": "",
		"tensor-permuted.arrow":      "a b c d",
		"tensor-permuted.parquet":    "a b c d",
		"dict-column.arrow":          "a b c d",
		"ree-id.arrow":               "a b c d",
		"v4-union.arrow":             "a b c d",
	} {
		want := dir + "four.want.npy"
		if strings.Contains(name, "int8") {
			want = dir + "four-int8.want.npy"
		}
		b, err := readPaths(Options{Replacing: true}, dir+name)
		if err != nil || b.Vectors.Rows != 4 || !slices.Equal(b.Vectors.Data, must(Load(want, Options{})).Data) || strings.Join(given(b.IDs), " ") != ids {
			t.Errorf("%s: got %.300s, %v", name, show(b), err)
		}
	}
}

func cohere(types string) string {
	return `{"id":"da6e531f","embeddings":{` + types + `},"texts":["a","b"],"meta":{"api_version":{"version":"2"},"billed_units":{"input_tokens":2}}}`
}

// Each response has the vectors 1,2 and 3,4, unless it says otherwise, and is read alone and twice in a row.
func TestResponsesOfEmbeddingServices(t *testing.T) {
	const bits = "1,0,0,0,0,0,0,1 0,0,0,0,0,0,1,0"
	base64 := `["` + packed[float32](1, 2) + `","` + packed[float32](3, 4) + `"]`
	for name, c := range map[string]struct{ response, want string }{
		"OpenAI":            {`{"object":"list","data":[{"object":"embedding","index":1,"embedding":[3,4]},{"object":"embedding","index":0,"embedding":[1,2]}],"model":"m","usage":{"prompt_tokens":8}}`, ""},
		"OpenAI's data":     {`[{"embedding":[3,4],"index":1,"object":"embedding"},{"embedding":[1,2],"index":0,"object":"embedding"}]`, ""},
		"Mistral":           {`{"id":"2f1c","object":"list","data":[{"object":"embedding","embedding":[1,2],"index":0},{"object":"embedding","embedding":[3,4],"index":1}],"model":"mistral-embed"}`, ""},
		"vLLM":              {`{"id":"embd-2f1c","object":"list","created":7,"model":"m","data":[{"index":0,"embedding":[1,2]},{"index":1,"embedding":[3,4]}]}`, ""},
		"DashScope":         {`{"output":{"embeddings":[{"text_index":1,"embedding":[3,4]},{"text_index":0,"embedding":[1,2]}]},"usage":{"total_tokens":3},"request_id":"r"}`, ""},
		"Cohere, version 1": {`{"response_type":"embeddings_floats","id":"da6e531f","embeddings":[[1,2],[3,4]],"texts":["a","b"]}`, ""},
		"Cohere, uint8":     {cohere(`"uint8":[[1,2],[3,4]]`), ""},
		"Cohere, base64":    {cohere(`"base64":` + base64), ""},
		"Cohere, all":       {cohere(`"binary":[[1],[2]],"int8":[[9,9],[8,8]],"float":[[1,2],[3,4]],"ubinary":[[1],[2]]`), ""},
		"Cohere, nulls":     {cohere(`"float_":null,"int8":[[1,2],[3,4]],"uint8":null,"binary":null,"ubinary":null,"base64":null`), ""},
		"Cohere, ubinary":   {cohere(`"ubinary":[[129],[2]]`), bits},
		"Cohere, binary":    {cohere(`"binary":[[1],[-126]]`), bits},
		"Cohere's job":      {`{"embeddings":{"int8":[9,9],"float":[1,2]},"n":3}`, "1,2"},
		"Titan":             {`{"embedding":[1,2],"inputTextTokenCount":3,"embeddingsByType":{"binary":[1,0],"float":[1,2]}}`, "1,2"},
		"Titan, binary":     {`{"inputTextTokenCount":3,"embeddingsByType":{"binary":[1,0]}}`, "1,0"},
		"Nova":              {`{"embeddings":[{"embeddingType":"TEXT","embedding":[1,2]}]}`, "1,2"},
		"Bedrock's batch":   {`{"modelInput":{"texts":["a"],"embedding_types":["uint8"]},"modelOutput":` + cohere(`"uint8":[[1,2]]`) + `,"recordId":"R"}`, "R:1,2"},
		"Bedrock, binary":   {`{"modelInput":{"inputText":"a","embeddingTypes":["binary"]},"modelOutput":{"embeddingsByType":{"binary":[1,0]},"inputTextTokenCount":3},"recordId":"R"}`, "R:1,0"},
		"Gemini":            {`{"embeddings":[{"values":[1,2]},{"values":[3,4]}]}`, ""},
		"Gemini, one":       {`{"embedding":{"values":[1,2]}}`, "1,2"},
		"Vertex":            {`{"predictions":[{"embeddings":{"statistics":{"token_count":8},"values":[1,2]}},{"embeddings":{"statistics":{"token_count":8},"values":[3,4]}}],"metadata":{"billableCharacterCount":9}}`, ""},
		"Vertex's batch":    {`{"instance":{"content":"a"},"key":"k","predictions":[{"embeddings":{"values":[1,2]}}],"status":""}`, "k:1,2"},
		"Ollama":            {`{"model":"m","embeddings":[[1,2],[3,4]],"total_duration":7,"prompt_eval_count":8}`, ""},
		"Cloudflare":        {`{"result":{"shape":[2,2],"data":[[1,2],[3,4]]},"success":true,"errors":[],"messages":[]}`, ""},
		"watsonx":           {`{"model_id":"ibm/slate","results":[{"embedding":[1,2]},{"embedding":[3,4]}],"input_token_count":8}`, ""},
		"Oracle":            {`{"id":"e1","embeddings":[[1,2],[3,4]],"modelId":"cohere.embed","modelVersion":"3.0"}`, ""},
	} {
		want := c.want
		if want == "" {
			want = "1,2 3,4"
		}
		for file, n := range map[string]int{"one.json": 1, "one.jsonl": 1, "two.jsonl": 2} {
			b, err := readStream(file, strings.Repeat(c.response+"\n", n), Options{Replacing: true})
			if err != nil || show(b) != strings.TrimSpace(strings.Repeat(want+" ", n)) {
				t.Errorf("%s in %s: got %q, %v", name, file, show(b), err)
			}
		}
	}
}

// Voyage's contextualized embeddings have a list of chunks for each document. Neither list need be in order.
func TestChunksOfDocuments(t *testing.T) {
	chunk := func(index int, vector, text string) string {
		return fmt.Sprintf(`{"object":"embedding","embedding":[%s],"index":%d,"text":%q}`, vector, index, text)
	}
	first := `{"object":"list","data":[` + chunk(1, "3,4", "b") + "," + chunk(0, "1,2", "a") + `],"index":0}`
	second := `{"object":"list","data":[` + chunk(0, "5,6", "c") + `],"index":1}`
	response := `{"object":"list","data":[` + second + "," + first + `],"model":"voyage-context-3","usage":{"total_tokens":9}}`
	batch := func(id string) string {
		return `{"batch_id":"b","custom_id":"` + id + `","response":{"status_code":200,"body":` + response + `},"error":null}`
	}
	for _, c := range []struct{ name, content, want string }{
		{"x.json", response, "1,2 3,4 5,6"},
		{"x.jsonl", lines(response, response), "1,2 3,4 5,6 1,2 3,4 5,6"},
		{"x.jsonl", lines(batch("p"), batch("q")), "p#0:1,2 p#1:3,4 p#2:5,6 q#0:1,2 q#1:3,4 q#2:5,6"},
	} {
		if b, err := readStream(c.name, c.content, Options{}); err != nil || show(b) != c.want {
			t.Errorf("%s: got %q and %v, want %q", c.name, show(b), err, c.want)
		}
	}
	r := must(NewReader("x.jsonl", stream(response), Options{Attributes: []string{"data.data.text"}}))
	var texts string
	for _, row := range must(r.Next()).Attributes {
		texts += string(row[0].Value)
	}
	if texts != `"a""b""c"` {
		t.Errorf("the chunks have the texts %s", texts)
	}
}

func TestALesserTypeCanBePicked(t *testing.T) {
	for _, name := range []string{"x.json", "x.jsonl"} {
		b, err := readStream(name, cohere(`"float":[[1,2],[3,4]],"int8":[[9,9],[8,8]]`), Options{VectorColumns: []string{"embeddings.int8"}})
		if err != nil || show(b) != "9,9 8,8" {
			t.Errorf("%s: got %q, %v", name, show(b), err)
		}
	}
}

func TestFailedRequestsAreBadRows(t *testing.T) {
	for _, c := range [][2]string{
		{`{"recordId":"a","modelInput":{"dimensions":1},"error":{"errorCode":400,"errorMessage":"too long"}}`, `{"recordId":"b","modelOutput":{"embedding":[1]}}`},
		{`{"key":"a","instance":{"content":"x"},"predictions":[],"status":"too long"}`, `{"key":"b","instance":{"content":"x"},"predictions":[{"embeddings":{"values":[1]}}],"status":""}`},
	} {
		for _, content := range []string{lines(c[0], c[1]), lines(c[1], c[0])} {
			_, err := readStream("x.jsonl", content, Options{})
			wantError(t, err, `the request failed: "too long"`)
			if b, err := readStream("x.jsonl", content, Options{SkipBadRows: true}); err != nil || show(b) != "b:1" {
				t.Errorf("%s: got %q, %v", content, show(b), err)
			}
		}
	}
}
