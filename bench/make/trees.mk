.PHONY: check-trees bench-tree

# The reference values at full length, both solvers on every tree, and three networks trained in full: some minutes.
check-trees:
	CACHECOST_SLOW=1 go test -v -timeout 1h -run 'ReferenceValues|TestR9|TestR10|WithinOnePercent|TestTreeR1|TestTreeNetwork' \
		./fit/hierarchy ./bench/internal/demand ./bench

# The scalable solver on 100 caches and 10,000 objects, beside a replay of 20 million requests. One core each.
bench-tree:
	go test -run '^$$' -bench TreeSolveAgainstReplay -benchtime 1x -cpu 1 ./bench
