# probe on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/probe
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: probe
  variant: base
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
