# log_rank on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/log_rank
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: log_rank
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
