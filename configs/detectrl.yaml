# Likelihood-Mult on DetectRL's plain answers, trained on Llama-2-70b's.
seed: 1
output: runs/detectrl
data:
  source: data/detectrl/Direct_Prompt/direct_prompt_test.json
  train_on: [Llama-2-70b]
model:
  detector: likelihood
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
