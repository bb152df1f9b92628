# Machine texts with characters or words swapped.
output: runs/benchmarks/attacks
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  direct: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 125, human_limit: 300}
  character: {source: detectrl/Perturbation_Attacks/perturbation_character_llm_test.json, limit: 50, human_limit: 200}
  word: {source: detectrl/Perturbation_Attacks/perturbation_word_llm_test.json, limit: 50, human_limit: 200}
train: [{dataset: direct, generators: [Llama-2-70b]}]
test: [character, word]
by_generator: false
