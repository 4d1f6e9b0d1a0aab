segmenter:
  corpora: []   # Annotated folders. Empty: corpus.path.
  external: []  # Annotated folders that are only scored.
  steps: 7000
  holdout: 0.2  # Share of patients kept out for scoring.
