# The run trains and scores these weights:
#   held_out       Trained for `steps` without the share `holdout`, and scored on that share.
#   segmenter      held_out, trained a third as long again on everyone. Scored on `external` only.
#   only_<corpus>  Trained a quarter as long on one corpus, and scored on the others.
# With `start`, those weights are scored too, and no only_<corpus> is trained.
segmenter:
  corpora: []     # Annotated folders. Empty: corpus.path.
  external: []    # Annotated folders that are only scored.
  train_only: []  # Annotated folders that are only trained on, such as those that start has heard.
  voices: []      # Folders of speech, and of other everyday sounds, to train through.
  noises: []      # Synthetic ones are always mixed in too.
  start: null     # A segmenter.npz to go on from. Null: from scratch.
  steps: 21000  # Batches to train on.
  holdout: 0.2    # Share of patients kept out for scoring.
