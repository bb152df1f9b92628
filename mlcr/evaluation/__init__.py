"""Reports, benchmarks, plots, and audits of datasets."""
