.PHONY: bench-report report-picture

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
