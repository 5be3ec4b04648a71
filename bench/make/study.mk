.PHONY: bench-study

# The CPU time of the three studies that docs/cluster.md scales up.
bench-study:
	go build -o bin/ ./cmd/cachecost
	bash bench/make/study.sh "$(CURDIR)/bin/cachecost"
