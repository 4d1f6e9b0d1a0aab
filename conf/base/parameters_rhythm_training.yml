rhythm:
  beats: null       # A CSV file of an ECG database's labelled beats.
  children: []      # Folders of children's recordings, whose swaying rhythms are taught as regular.
  holdout: 0.2      # Share of patients kept out for scoring. The network never hears them.
  examples: 60000   # Stretches of beats to draw, each with its own pace, breathing and errors.

experiments:
  rhythm_training: {}
