# Across generators on DetectRL, trained on Llama-2-70b's plain answers.
output: runs/benchmarks/detectrl
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  direct: {source: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 125, human_limit: 300}
  ChatGPT: {source: detectrl/Multi_LLM/multi_llms_ChatGPT_test.json, limit: 200, human_limit: 200}
  Claude-instant: {source: detectrl/Multi_LLM/multi_llms_Claude-instant_test.json, limit: 200, human_limit: 200}
  Google-PaLM: {source: detectrl/Multi_LLM/multi_llms_Google-PaLM_test.json, limit: 200, human_limit: 200}
  Llama-2-70b: {source: detectrl/Multi_LLM/multi_llms_Llama-2-70b_test.json, limit: 200, human_limit: 200}
train: [{dataset: direct, generators: [Llama-2-70b]}]
by_generator: false
