# Likelihood-Mult on Ghostbuster's essays, trained on ChatGPT's and tested on ChatGPT's and Claude's.
seed: 1
output: runs/essay
data:
  source: data/essay
  train_on: [gpt]
  split: [0.10, 0.45, 0.45]
  limit: null
model:
  detector: likelihood
  variant: mult
  proxy: openai-community/gpt2
  max_tokens: null
  precision: auto
  t0: 20
  iterations: 10
  buckets: 10
trainer:
  max_epochs: 30
