# Across generators on TruthfulQA, trained on GPT-4's answers as in the paper.
output: runs/benchmarks/truthfulqa
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  truthfulqa: {source: truthfulqa}
train: [{dataset: truthfulqa, generators: [GPT4]}]
