.PHONY: bench-fit

# fit and optimize on 20 million requests for a million objects, in LRU replays of that trace.
bench-fit:
	go test -run '^$$' -bench FitAndOptimize -benchtime 3x ./bench
