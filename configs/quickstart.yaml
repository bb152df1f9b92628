# The demo. It shows the workings, and is no measure of accuracy.
# python-docs:MODEL is Python's own prose and MODEL's continuations, as mlcr generate makes them.
seed: 1
output: runs/quickstart
data:
  source: python-docs:distilbert/distilgpt2
  limit: 200
  split: [0.2, 0.5, 0.3]
model:
  detector: likelihood
  variant: mult
  proxy: openai-community/gpt2
  precision: fp32  # as in an export, so that the two agree
trainer:
  max_epochs: 30
