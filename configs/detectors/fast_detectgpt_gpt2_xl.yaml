# The paper's choice, with GPT-2-XL as the scoring model. Not run: no figure in docs/ comes from it.
seed: 1
output: runs/fast_detectgpt_gpt2_xl
data:
  source: data/essay
  train_on: [gpt]
model:
  detector: fast_detectgpt
  variant: mult
  proxy: openai-community/gpt2-xl
  second_proxy: openai-community/gpt2
trainer:
  max_epochs: 30
