augmentation:
  cut: cycles              # cycles, windows or whole.
  segmenter: learned       # learned, envelope, or annotation (the corpus's own marks).
  segmenter_weights: null  # A file from segmenter_training. null: the shipped weights.
  cycles: 3                # In each segment.
  min_confidence: 0.7      # More doubtful cycles are left out.
  window_seconds: 2.5      # Also used for a recording with no usable cycle.
  transforms: []           # A copy for each of: gaussian_noise, faint_noise, time_stretch,
                           # pitch_shift, time_mask; or, of the spectrogram: spectrogram_mask,
                           # rotate, scale.
  copies: {}               # More copies of one of transforms, as in {gaussian_noise: 4}.
