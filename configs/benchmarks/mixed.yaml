# Machine texts mixed with human sentences, and with other models' sentences.
output: runs/benchmarks/mixed
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  direct: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 125, human_limit: 300}
  with_human: {source: detectrl/Data_Mixing/llm_centered_mixing_test.json, limit: 50, human_limit: 200}
  with_models: {source: detectrl/Data_Mixing/multi_llm_mixing_test.json, limit: 50, human_limit: 200}
train: [{dataset: direct, generators: [Llama-2-70b]}]
test: [with_human, with_models]
by_generator: false
