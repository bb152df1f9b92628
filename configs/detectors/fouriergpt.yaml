# fouriergpt on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/fouriergpt
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: fouriergpt
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
