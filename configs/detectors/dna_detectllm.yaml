# dna_detectllm on a subset of Essay, with models that run on a laptop.
seed: 1
output: runs/dna_detectllm
data:
  source: data/essay
  train_on: [gpt]
  limit: 200
model:
  detector: dna_detectllm
  variant: mult
  proxy: openai-community/gpt2
  second_proxy: distilbert/distilgpt2
trainer:
  max_epochs: 30
