# Written for the tests. Every release must read it.
schema: 1
alpha: 1
caches:
  - {name: shield, size: 1, delay: 1s}
  - {name: east, parent: shield, size: 1, delay: 1s, rates: [1, 0.5, 0.25, 0.1]}
  - {name: west, parent: shield, size: 1, delay: 1s, rates: [0.2, 1, 0.1, 0.5]}
