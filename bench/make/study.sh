#!/usr/bin/env bash
# Prints the CPU seconds that `cachecost run` takes on a generated trace, for three sets of policies.
set -euo pipefail
cachecost=$1
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

"$cachecost" generate trace.oracleGeneral.zst --requests 5000000 --objects 500000 --zipf 0.8 --object-sizes lognormal --rate 100 >/dev/null
wc -c trace.oracleGeneral.zst
for policies in lru lru,sieve,s3fifo,arc,gds lru,sieve,s3fifo,gds,hazard; do
	printf 'traces: trace.oracleGeneral.zst\npolicies: %s\nsizes: 1%%, 10%%\noptimize: miss\nbounds: off\n' "$policies" >study.yaml
	TIMEFORMAT="$policies: %U s user, %S s system"
	time "$cachecost" run study.yaml --results "results-$policies" >/dev/null 2>messages || { cat messages >&2; exit 1; }
done
