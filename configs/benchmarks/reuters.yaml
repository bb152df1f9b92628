# Across generators on Reuters. Not run: it is tested only on made-up files in this layout.
output: runs/benchmarks/reuters
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  reuters: {source: reuters}
train: [{dataset: reuters, generators: [gpt]}]
