# The run trains and scores three kinds of weights.
# `held_out` is trained for `steps` without the share `holdout`, and scored on that share.
# `segmenter` goes on from it for a third as long on everyone, and is scored on `external` only.
# `only_NAME` is trained a quarter as long on the corpus NAME, and scored on the others.
# With `start`, those weights are scored too, and no `only_NAME` is trained.
segmenter:
  corpora: []     # Annotated folders. Empty: corpus.path.
  external: []    # Annotated folders that are only scored.
  train_only: []  # Annotated folders that are only trained on, such as those that start has heard.
  voices: []      # Folders of speech, and of other everyday sounds, to train through.
  noises: []      # Synthetic ones are always mixed in too.
  start: null     # A segmenter.npz to go on from. Null: from scratch.
  steps: 21000  # Batches to train on.
  holdout: 0.2    # Share of patients kept out for scoring.
