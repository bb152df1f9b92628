# A small grid that needs no outside data. python-docs:MODEL is Python's own prose and MODEL's continuations.
output: runs/benchmarks/quick
seeds: [1, 2]
detectors: [likelihood, log_rank, fast_detectgpt]
data: {source: "python-docs:distilbert/distilgpt2", limit: 60, split: [0.3, 0.3, 0.4]}
model: {proxy: distilbert/distilgpt2}
figures: [token_scores]
