balancing:
  # From: none, class_weight, random_under, silhouette, smote, original, augmented.
  methods: [none, class_weight, silhouette]
  final: null                # The final model's. null: class_weight if listed, else the first.
  embedder: band_statistics  # Space for silhouette and SMOTE: a vector feature or a backbone.
  smote_neighbours: 5

evaluation:
  protocols: [patient, published]  # Also: source.
  folds: 5
  published:
    split: folds  # folds, or holdout with the two keys below.
    test: 0.2
    repeats: 1
  validation: 0     # Share set aside from training for early stopping. 0: a fixed number of epochs.
  bootstrap: 500    # Resamples of patients for the intervals.
  noise_levels: []  # Also test with white noise at these shares of the signal's deviation.
  learning_curve: []  # Also train the final model's folds on these numbers of patients.
