# Written for the tests, as are the two traces. The folder results is what schema 1 made of them.
traces:
  - loop.tr
  - name: twice
    parts: [again.tr, loop.tr]
    limit: 9
policies: lru, belady
sizes: [200]
bounds: off
latency: 20ms
output: csv
