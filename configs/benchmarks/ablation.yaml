# m lacks the global layer, rules lacks the local one, and conjunction has full-conjunction rules.
output: runs/benchmarks/ablation
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, entropy, fast_detectgpt]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  essay: {source: essay, limit: 500}
train: [{dataset: essay, generators: [gpt]}]
variants: [base, m, rules, conjunction, mult]
by_generator: false
