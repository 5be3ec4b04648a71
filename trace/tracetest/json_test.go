package tracetest

import "testing"

func TestEditJSON(t *testing.T) {
	const text = `{"a": [7, "b"], "c": true}`
	for edits, want := range map[string]string{
		"\x00":                             text,
		"\x00\x00\x04\x00":                 `{"a": [0, "b"], "c": true}`,
		"\x02\x00\x00\x00":                 `{"a": null, "c": true}`,
		"\x03\x00\x0b\x00\x01\x00\x08\x00": `{"a": [7, 1], "c": [7, "b"]}`,
	} {
		if got := string(EditJSON([]byte(text), []byte(edits))); got != want {
			t.Errorf("%q gives %s, want %s", edits, got, want)
		}
	}
}
