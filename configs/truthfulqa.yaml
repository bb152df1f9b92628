# Likelihood-Mult on TruthfulQA. Length alone does well here; compare the length AUROC.
seed: 1
output: runs/truthfulqa
data:
  source: data/truthfulqa
  train_on: [GPT4]
model:
  detector: likelihood
  variant: mult
  proxy: openai-community/gpt2
trainer:
  max_epochs: 30
