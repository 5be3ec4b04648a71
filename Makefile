.PHONY: build test lint race fuzz api api-record dist install-check bench
.PHONY: bench-peer bench-scale bench-growth bench-fit check-trees bench-tree bench-study league fidelity bench-report report-picture

FUZZTIME ?= 2m
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
SHARED = $(or $(CACHECOST_SHARED),../shared)
APIDIFF = go run golang.org/x/exp/cmd/apidiff@v0.0.0-20261009195045-ca0d7ba23607
MODULE = github.com/cachecost/cachecost

build:
	go build -o bin/ ./cmd/...

test:
	go test ./...

lint:
	golangci-lint run

race:
	CGO_ENABLED=1 go test -race -short -vet=off ./trace ./replay
	CGO_ENABLED=1 go test -race -short -vet=off ./bench ./bench/trees -run 'Threads|StudyEqualsReplay|ShareOneDecode|PastBadOnes|Example'

# make fuzz FUZZ=Date runs only the fuzzers whose names start so.
# Only this module is instrumented: with every dependency, the fuzzer spends most of its time on the coverage map.
# Before Go 1.27 the end of FUZZTIME can itself show as a failure, with no input to blame (go.dev/issue/75804).
fuzz:
	@git grep -E '^func Fuzz$(FUZZ)' -- '*_test.go' | sed -E 's|/[^/]*:func (Fuzz[A-Za-z0-9]*).*| \1|' | while read -r folder name; do \
		echo "== $$folder $$name"; go test -c -gcflags '$(MODULE)/...=-d=libfuzzer' -o bin/fuzz.test "./$$folder" || exit 1; \
		(cd "$$folder" && "$(CURDIR)/bin/fuzz.test" -test.run '^$$' -test.fuzz "^$$name$$" -test.fuzztime $(FUZZTIME) \
			-test.fuzzminimizetime 100x -test.fuzzcachedir "$$(go env GOCACHE)/fuzz/$(MODULE)/$$folder") 2>&1 | tee bin/fuzz.log; \
		grep -qxE 'PASS|    context deadline exceeded' bin/fuzz.log || exit 1; \
	done

# A schema number, a default or a limit may change its value. Any other incompatible change fails.
api:
	@found=$$($(APIDIFF) -m -incompatible testdata/api/go.apidiff $(MODULE) 2>&1) || { echo "$$found"; exit 1; }; \
	! printf '%s' "$$found" | grep -Ev '^(go: downloading|Ignoring internal package) |\.(\w*Schema|Default\w+|Max\w+): value changed'

api-record: api
	GOFLAGS="$$GOFLAGS -trimpath" $(APIDIFF) -m -w testdata/api/go.apidiff $(MODULE)
	CACHECOST_UPDATE=1 go test ./cmd/cachecost -run TestReleasedWordsStay

dist:
	.ci/dist $(VERSION) $(PLATFORMS)

install-check:
	.ci/install-check

# Every reader and policy, for benchstat. The long benchmarks have targets of their own.
bench:
	go test -run '^$$' -bench . -skip 'Report20M|FitAndOptimize|TreeSolve' -benchmem ./...

# Beside libCacheSim: CACHESIM=path/to/cachesim make bench-peer ARGS="-rows lru,csv -runs 3"
bench-peer: build
	go run ./bench/internal/peer $(ARGS)

# A billion requests through a pipe: make bench-scale ARGS="-requests 100000000" for fewer.
bench-scale: build
	go run ./bench/internal/scale $(ARGS)

# Time and memory at ten times the requests: make bench-growth ARGS="-stdin -policies lru,s3fifo"
bench-growth: build
	go run ./bench/internal/growth $(ARGS)

# fit and optimize on 20 million requests for a million objects, in LRU replays of that trace.
bench-fit:
	go test -run '^$$' -bench FitAndOptimize -benchtime 3x ./bench/optimize

# The reference values at full length, both solvers on every tree, and three networks trained in full: some minutes.
check-trees:
	CACHECOST_SLOW=1 go test -v -timeout 1h -run 'ReferenceValues|TestR9|TestR10|WithinOnePercent|TestTreeR1|TestTreeNetwork' \
		./fit/hierarchy ./bench/internal/demand ./bench/trees

# The scalable solver on 100 caches and 10,000 objects, beside a replay of 20 million requests. One core each.
bench-tree:
	go test -run '^$$' -bench TreeSolveAgainstReplay -benchtime 1x -cpu 1 ./bench/trees

# The CPU time of the three studies that docs/cluster.md scales up.
bench-study: build
	.ci/bench-study "$(CURDIR)/bin/cachecost"

# Every online policy on every real trace in a folder: make league TRACES=path/to/folder ARGS="-time=false"
league: TRACES ?= $(SHARED)/traces
league:
	go run ./bench/internal/league -traces "$(TRACES)" $(ARGS)

# Predictions against a real nginx, in about eight minutes: make fidelity TRACES="a.log b.tr" ARGS="-sizes 5%,20%"
fidelity: TRACES ?= $(wildcard $(addprefix $(SHARED)/traces/time-id-size/,nasa-1995.tr request.trace.xz))
fidelity:
	go run ./bench/internal/fidelity $(ARGS) $(TRACES)

# The size of the default report on 20 million generated requests. It fails at 2 MB.
bench-report:
	go test ./bench -run '^$$' -bench Report20M -benchtime 1x -timeout 1h

# Draws docs/report.png from a generated workload. It needs Chromium and pngquant.
report-picture:
	@set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; go build -o "$$work" ./cmd/cachecost; cd "$$work"; \
	./cachecost generate generated.csv --requests 300000 --objects 30000 --gaps weibull:shape=0.5 --object-sizes lognormal:median=100kB:sigma=1.5 --rate 4; \
	./cachecost report generated.csv --policies lru,s3fifo,hazard --optimize miss,bytes; \
	chromium --headless --disable-gpu --disable-background-networking --disable-component-update --host-resolver-rules='MAP * ~NOTFOUND' \
		$$(test "$$(id -u)" = 0 && echo --no-sandbox) --user-data-dir=profile --hide-scrollbars --window-size=1200,1782 \
		--screenshot=full.png "file://$$work/report.html"; \
	pngquant --nofs --force --output "$(CURDIR)/docs/report.png" full.png
