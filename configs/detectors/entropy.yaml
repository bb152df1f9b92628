# entropy on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/entropy
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: entropy
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
