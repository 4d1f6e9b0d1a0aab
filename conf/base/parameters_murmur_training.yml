# For the shipped model, partner was the model.zip of commit e89450c, and partner_folds the
# auscultations.parquet that murmur_training writes at that commit. Its threshold_voices were 20
# clips from the Debian packages codec2-examples and asterisk-core-sounds. More real recordings
# help little: all of CirCor and a part of CinC raised an earlier design's AUROC by only 0.004.
murmur:
  corpora: []        # CirCor folders. Empty: corpus.path.
  voices: []         # Folders of speech, and of other everyday sounds, to train through.
  noises: []         # Synthetic ones are always mixed in too.
  threshold_voices: []  # Other speakers, who set how far a voice may be trusted. Empty: synthetic.
  partner: null      # An earlier model.zip, whose networks replace every second one of this run.
  partner_folds: null  # The auscultations.parquet of its run, which says whom each one left out.
  credit: ""         # Whose voices and noises those are, for the model card.
  folds: 4           # One network for each; the model averages them.
  steps: 14000       # For each network.
  specificity: 0.91  # Share of held-out patients without a murmur who stay under the threshold.
  refused: 0.007     # Share of held-out recordings that are turned away as holding no heartbeat.

experiments:
  murmur_training: {}
