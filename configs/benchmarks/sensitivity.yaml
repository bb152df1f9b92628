# The number of buckets, and t0, one at a time.
output: runs/benchmarks/sensitivity
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, fast_detectgpt]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  essay: {source: essay, limit: 500}
train: [{dataset: essay, generators: [gpt]}]
variants: [base, mult]
sweep:
  buckets: [2, 5, 10, 20, 50]
  t0: [0, 10, 20, 50, 100]
by_generator: false
