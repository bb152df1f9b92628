# DetectGPT, which costs eleven passes and T5, on the openings of a small subset.
output: runs/benchmarks/detectgpt_detectrl
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, detectgpt]
data: {root: data, split: [0.10, 0.45, 0.45]}
model: {max_tokens: 100}
datasets:
  detectrl: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 10, human_limit: 40}
train: [{dataset: detectrl, generators: [Llama-2-70b]}]
