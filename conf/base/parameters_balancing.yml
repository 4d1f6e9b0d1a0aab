balancing:
  # From: none, class_weight, random_under, silhouette, smote, original, augmented,
  # uncut (whole recordings, not balanced).
  methods: [none, class_weight, silhouette]
  final: null                # The final model's. null: class_weight if listed, else the first.
  paper: null                # The one that the report shows as the paper's. null: as final.
  embedder: band_statistics  # Space for silhouette and SMOTE: a vector feature, a backbone,
                             # or image (the pixels of features.image).
  smote_neighbours: 5  # SMOTE blends a segment with one of its nearest so many.

evaluation:
  protocols: [patient, published]  # Also: source, recording.
  folds: 5  # Fewer if a class is too small; the run says so.
  published:
    split: folds  # folds, or holdout with the two keys below.
    test: 0.2  # The share that holdout tests.
    repeats: 1  # How many times holdout is drawn.
    with_training: false  # Also score all segments, the training ones included.
  validation: 0     # Share set aside from training for early stopping. 0: a fixed number of epochs.
  bootstrap: 500    # Resamples of patients for the intervals.
  noise_levels: []  # Also test with white noise, at these shares of the raw signal's deviation.
  learning_curve: []  # Also train the final model's folds on these numbers of patients.
