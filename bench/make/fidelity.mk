.PHONY: fidelity

# Predictions against a real nginx, in about four minutes: make fidelity TRACES="a.log b.tr" ARGS="-sizes 5%,20%"
fidelity: TRACES ?= $(wildcard $(addprefix $(or $(CACHECOST_SHARED),../shared)/traces/time-id-size/,nasa-1995.tr tencent-1326.tsv.zst))
fidelity:
	go run ./bench/internal/fidelity $(ARGS) $(TRACES)
