murmur:
  corpora: []        # CirCor folders. Empty: corpus.path.
  folds: 4           # One network for each; the model averages them.
  steps: 4000        # For each network.
  specificity: 0.91  # Share of held-out patients without a murmur who stay under the threshold.
  refused: 0.01      # Share of held-out recordings that are turned away as holding no heartbeat.

experiments:
  murmur_training: {}
