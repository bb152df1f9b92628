# detectgpt on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/detectgpt
data:
  source: data/essay
  train_on: [gpt]
  limit: 50
model:
  detector: detectgpt
  variant: mult
  proxy: openai-community/gpt2
  max_tokens: 128
  options: {mask_model: google-t5/t5-small, copies: 10}
trainer:
  max_epochs: 30
