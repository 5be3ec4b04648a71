.PHONY: league

TRACES ?= ../shared/traces

# Every online policy on every real trace in a folder: make league TRACES=path/to/folder ARGS="-time=false"
league:
	go run ./bench/internal/league -traces "$(TRACES)" $(ARGS)
