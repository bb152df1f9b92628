# adadetectgpt on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/adadetectgpt
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: adadetectgpt
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
