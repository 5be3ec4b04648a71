package formats

import (
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "ibm-docker", About: "IBM's Docker registry traces (Anwar et al.), as JSON or CSV",
		Detect: func(in format.Input) format.Match {
			_, ok := headed(in, "http.request.uri", "http.response.written")
			return when(ok || hasMember(in, "http.request.uri"), format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			if isJSON(in) {
				return openJSON(in, ibmDocker)
			}
			t, err := headedOr(in, "http.request.uri")
			if err != nil {
				return format.Layout{}, err
			}
			return t.layout(ibmDocker, nil)
		},
	})
}

var ibmDocker = preset{retrievalUnit: time.Second, columns: map[role]string{
	roleKey: "http.request.uri", roleTime: "timestamp|time", roleSent: "http.response.written", roleOp: "http.request.method",
	roleStatus: "http.response.status", roleRetrieval: "http.request.duration|http.response.duration", roleClient: "http.request.remoteaddr",
}}
