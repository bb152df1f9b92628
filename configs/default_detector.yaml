# The detector that ships as mlcr/inference/default.ckpt. docs/model-card.md describes it.
seed: 1
output: runs/default_detector
data:
  root: data
  split: [0.55, 0.43, 0.02]  # Calibration needs the texts; the figures come from benchmarks/left_out.py.
  source:
    - {corpus: essay, domain: essays, path: essay, limit: 200, human_limit: 600}
    - {corpus: outfox, domain: school, path: outfox/essays.jsonl, generators: [human], limit: 500}
    # These machine essays decay into gibberish, which would teach that unlikely text is a machine's.
    - {corpus: outfox, domain: school, path: outfox/essays.jsonl, generators: [chatgpt, text-davinci-003], limit: 200, max_words: 100}
    - {corpus: biscope, domain: academic, path: biscope/Arxiv, limit: 70, human_limit: 350}
    - {corpus: biscope, domain: stories, path: biscope/Creative, limit: 50, human_limit: 250, max_words: 200}
    - {corpus: biscope, domain: reviews, path: biscope/Yelp, limit: 100, human_limit: 450, max_words: 200}
    - {corpus: rewrites, domain: assorted, path: rewrites, limit: 400, human_limit: 1600, max_words: 200}
    - {corpus: seqxgpt, domain: news, path: seqxgpt/documents, limit: 150, human_limit: 200, max_words: 200, whole_sentences: true}
    - {corpus: detectrl, domain: academic, path: detectrl/Multi_Domain/multi_domains_arxiv_test.json, limit: 50, human_limit: 250}
    - {corpus: detectrl, domain: stories, path: detectrl/Multi_Domain/multi_domains_writing_prompt_test.json, limit: 50, human_limit: 250}
    - {corpus: detectrl, domain: news, path: detectrl/Multi_Domain/multi_domains_xsum_test.json, limit: 50, human_limit: 300}
    - {corpus: detectrl, domain: reviews, path: detectrl/Multi_Domain/multi_domains_yelp_review_test.json, limit: 50, human_limit: 200}
    - {corpus: detectrl, domain: assorted, path: detectrl/Direct_Prompt/direct_prompt_test.json, limit: 125, human_limit: 300}
    - {corpus: detectrl, domain: assorted, path: detectrl/Paraphrase_Attacks/paraphrase_polish_llm_test.json, limit: 50, human_limit: 200}
    # DetectRL misspells only machine texts. These copies of both classes keep typos from meaning machine.
    - {corpus: essay, domain: misspelt, path: essay, limit: 50, human_limit: 100, max_words: 150, typos: 0.1}
    - {corpus: biscope, domain: misspelt, path: biscope/Arxiv, limit: 15, human_limit: 75, max_words: 150, typos: 0.2}
    - {corpus: biscope, domain: misspelt, path: biscope/Creative, limit: 15, human_limit: 75, max_words: 150, typos: 0.15}
    - {corpus: biscope, domain: misspelt, path: biscope/Yelp, limit: 20, human_limit: 100, max_words: 150, typos: 0.05}
    - {corpus: rewrites, domain: misspelt, path: rewrites, limit: 40, human_limit: 160, max_words: 150, typos: 0.1}
model:
  detector: fusion
  variant: mult
training:
  learning_rate: 0.03
  batch_size: 256
  monitor: auroc
  patience: 2
trainer:
  max_epochs: 4
