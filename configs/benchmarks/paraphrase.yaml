# Machine texts paraphrased by Dipper, and polished by a model.
output: runs/benchmarks/paraphrase
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  direct: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 125, human_limit: 300}
  dipper: {source: detectrl/Paraphrase_Attacks/paraphrase_dipper_llm_test.json, limit: 50, human_limit: 200}
  polish: {source: detectrl/Paraphrase_Attacks/paraphrase_polish_llm_test.json, limit: 50, human_limit: 200}
train: [{dataset: direct, generators: [Llama-2-70b]}]
test: [dipper, polish]
by_generator: false
