# Running time from a cold cache. Run it on an idle machine.
output: runs/benchmarks/running_time
seeds: [1, 2, 3, 4, 5]
detectors:
  - likelihood
  - fast_detectgpt
  - fouriergpt
  - adadetectgpt
  - detectgpt
  - {detector: binoculars, second_proxy: distilbert/distilgpt2}
  - {detector: dna_detectllm, second_proxy: distilbert/distilgpt2}
data: {root: data, split: [0.10, 0.45, 0.45]}
model: {max_tokens: 128}
datasets:
  essay: {source: essay, limit: 10}
by_generator: false
timed: true
