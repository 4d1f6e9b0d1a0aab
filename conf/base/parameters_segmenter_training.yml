segmenter:
  corpora: []     # Annotated folders. Empty: corpus.path.
  external: []    # Annotated folders that are only scored.
  train_only: []  # Annotated folders that are only trained on, such as those that start has heard.
  start: null     # A segmenter.npz to go on from. Null: from scratch.
  steps: 7000
  holdout: 0.2    # Share of patients kept out for scoring.
