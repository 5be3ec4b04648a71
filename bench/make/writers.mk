.PHONY: bench-peer bench-scale

# Beside libCacheSim: CACHESIM=path/to/cachesim make bench-peer ARGS="-rows lru,csv -runs 3"
bench-peer: build
	go run ./bench/internal/peer $(ARGS)

# A billion requests through a pipe: make bench-scale ARGS="-requests 100000000" for fewer.
bench-scale: build
	go run ./bench/internal/scale $(ARGS)
