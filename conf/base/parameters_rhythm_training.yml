rhythm:
  beats: null       # A CSV of labelled beats: case_id, time_second, beat_type, rhythm_label, bad_signal_quality.
  children: []      # Folders of children's recordings, whose swaying rhythms are taught as regular.
  holdout: 0.2      # Share of patients kept out for scoring. The network never hears them.
  examples: 60000   # Stretches of beats to draw, each with its own pace, breathing and errors.

experiments:
  rhythm_training: {}
