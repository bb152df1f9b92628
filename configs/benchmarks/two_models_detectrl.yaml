# The two-model detectors on a subset, with Likelihood on the same texts to compare.
output: runs/benchmarks/two_models_detectrl
seeds: [1, 2, 3, 4, 5]
detectors:
  - likelihood
  - {name: fast_detectgpt_two_models, detector: fast_detectgpt, second_proxy: distilbert/distilgpt2}
  - {detector: binoculars, second_proxy: distilbert/distilgpt2}
  - {detector: dna_detectllm, second_proxy: distilbert/distilgpt2}
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  detectrl: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 50, human_limit: 200}
train: [{dataset: detectrl, generators: [Llama-2-70b]}]
