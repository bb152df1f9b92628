# Trained on each of DetectRL's four domains, and tested on all four.
output: runs/benchmarks/domains
seeds: [1, 2, 3, 4, 5]
detectors: [likelihood, log_rank, entropy, fast_detectgpt, fouriergpt, adadetectgpt, lrr, lastde]
data: {root: data, split: [0.10, 0.45, 0.45]}
datasets:
  arxiv: {source: detectrl/Multi_Domain/multi_domains_arxiv_test.json, limit: 50, human_limit: 200}
  writing: {source: detectrl/Multi_Domain/multi_domains_writing_prompt_test.json, limit: 50, human_limit: 200}
  xsum: {source: detectrl/Multi_Domain/multi_domains_xsum_test.json, limit: 50, human_limit: 200}
  yelp: {source: detectrl/Multi_Domain/multi_domains_yelp_review_test.json, limit: 50, human_limit: 200}
variants: [base, mult]
by_generator: false
figures: [heat_map]
