# The manual lists the models. name@feature gives one another feature.
# The final model is the first ensemble, or else the first model.
models: [compact_cnn]

training:
  epochs: 6  # Passes over the training segments.
  model_epochs: {}     # Fewer than epochs, for single networks, as in {lscn: 10}.
  min_epoch_steps: 40  # A small training set is repeated to fill this many batches.
  max_epoch_steps: null  # The most batches in an epoch. null: no limit.
  batch_size: 32  # Segments in each step.
  draw_by_weight: false  # Draw segments as often as their weights say, and weigh no loss. It learns
                         # rare classes sooner. compact_cnn ignores it.
  optimizer: adam      # adam, or sgd with momentum 0.9.
  learning_rate: 0.003  # The highest of the schedule.
  schedule: one_cycle  # constant, exponential or one_cycle.
  decay_rate: 0.96     # The exponential schedule multiplies the rate by this.
  decay_steps: 100000  # The steps from one such decay to the next.
  weight_decay: 0      # Decoupled: each step shrinks the weights by this times the learning rate.
  l2: 0                # The loss gains this times the sum of the dense layers' squared weights.
  input_noise: 0       # Gaussian noise on each training input, as a share of its deviation.
  patience: 10         # Early stopping, when evaluation.validation is above 0.
  monitor: accuracy    # accuracy or loss.
  restore: null        # Go back to the epoch of the best accuracy or loss, or keep the
                       # last. null: as monitor.
  head_kind: plain     # plain: average pooling. fastai: max pooling too, and batch normalisation.
  head: [256, 128]     # Dense layers between a backbone and the output layer.
  dropout: [0.3, 0.3]  # After each layer of head.
  lstm_steps: null     # lscn reads its spectrum in this many parts. null: position by position.
  fine_tune: false     # Train the whole backbone with its head.
  fine_tune_blocks: null  # Train only this many of its last blocks, whatever fine_tune says.
  mixed_precision: false  # float16 on a GPU; bfloat16 on a processor that has it.
  ensembles: []        # Over all the models: fuzzy_rank, mean_vote, majority_vote.
                       # fuzzy_rank@stft_image fuses only the models that end in @stft_image.
  top_k: 2             # How many of each model's likeliest classes fuzzy_rank counts.
  extra_member: null   # screening: a vector feature, such as an encoder, for one more member.
  inner_folds: 3       # Folds of the training side, for screening, search and covariates.
  metric: auto         # What the threshold of screening, or of a model with covariates, aims at:
                       # balanced_accuracy, weighted_accuracy, accuracy or outcome_cost.

# Facts that models read beside the sound, such as [age, sex]: any column of the label sheet.
covariates: []

# Your own models, and the built-in classifiers' options, as in `{svm: {options: {C: 100}}}`.
# The manual's page "Extend it" has more.
estimators: {}
