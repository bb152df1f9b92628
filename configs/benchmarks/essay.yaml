# Across generators on Essay. The paper trains on GPT4All's essays, which this copy lacks.
output: runs/benchmarks/essay
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  essay: {source: essay}
train: [{dataset: essay, generators: [gpt]}]
