# The paper's figures of score distance, of the five statistics, and of rule support.
output: runs/benchmarks/token_scores
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  essay: {source: essay}
train: [{dataset: essay, generators: [gpt]}]
variants: [base]
figures: [token_scores]
