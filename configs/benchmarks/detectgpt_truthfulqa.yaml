# DetectGPT, which costs eleven passes and T5, on the openings of a small subset.
output: runs/benchmarks/detectgpt_truthfulqa
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, detectgpt]
data: {root: data, split: [0.10, 0.45, 0.45]}
model: {max_tokens: 100}
datasets:
  truthfulqa: {source: truthfulqa, limit: 20}
train: [{dataset: truthfulqa, generators: [GPT4]}]
