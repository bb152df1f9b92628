# The two-model detectors on a subset, with Likelihood on the same texts to compare.
output: runs/benchmarks/two_models_truthfulqa
seeds: [1, 2, 3, 4, 5]
detectors:
  - likelihood
  - {name: fast_detectgpt_two_models, detector: fast_detectgpt, second_proxy: distilbert/distilgpt2}
  - {detector: binoculars, second_proxy: distilbert/distilgpt2}
  - {detector: dna_detectllm, second_proxy: distilbert/distilgpt2}
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  truthfulqa: {source: truthfulqa, limit: 200}
train: [{dataset: truthfulqa, generators: [GPT4]}]
