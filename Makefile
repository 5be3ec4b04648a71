.PHONY: build test lint bench

build:
	go build -o bin/ ./cmd/...

test:
	go test ./...

lint:
	golangci-lint run

bench:
	go test -run '^$$' -bench . -benchmem ./...

include $(wildcard bench/make/*.mk)
