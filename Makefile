.PHONY: build test lint race fuzz api api-record dist install-check bench

FUZZTIME ?= 2m
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
APIDIFF = go run golang.org/x/exp/cmd/apidiff@v0.0.0-20261009195045-ca0d7ba23607
MODULE = github.com/cachecost/cachecost

build:
	go build -o bin/ ./cmd/...

test:
	go test ./...

lint:
	golangci-lint run

race:
	go test -race -short ./trace/... ./replay/... ./bench

fuzz:
	@git grep -E '^func Fuzz' -- '*_test.go' | sed -E 's|/[^/]*:func (Fuzz[A-Za-z0-9]*).*| \1|' | while read -r folder name; do \
		echo "== $$folder $$name"; go test "./$$folder" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) || exit 1; \
	done

api:
	@broken=$$($(APIDIFF) -m -incompatible testdata/api/go.apidiff $(MODULE)) && test -z "$$broken" || { echo "$$broken"; exit 1; }

api-record: api
	GOFLAGS="$$GOFLAGS -trimpath" $(APIDIFF) -m -w testdata/api/go.apidiff $(MODULE)
	CACHECOST_UPDATE=1 go test ./cmd/cachecost -run TestReleasedWordsStay

dist:
	.ci/dist $(VERSION) $(PLATFORMS)

install-check:
	.ci/install-check

bench:
	go test -run '^$$' -bench . -benchmem ./...

include $(wildcard bench/make/*.mk)
