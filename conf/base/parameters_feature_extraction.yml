features:
  image: mel_image         # What backbones read.
  vector: band_statistics  # What classical models and dense networks read. May name a backbone.
  image_size: 224  # In pixels, each way.
  colormap: viridis        # gray, viridis or magma.
  n_fft: 1024              # mel_image and descriptors; the window is Hann.
  hop: 256  # Samples from one frame to the next.
  window_ms: null          # null: as long as n_fft, which grows to hold a longer one.
  mel_bands: 40  # Of mel_image and descriptors.
  mel_high_hz: 800         # Top of mel_image. null: half the sample rate.
  welch_frame: 256         # In samples.
  scattering_j: 6  # Scattering averages over 2 to this power samples.
  scattering_q: 2  # Its wavelets in an octave.
  weights: imagenet        # imagenet, none (a random start), or a Keras weights file.
  murmur_weights: null     # For murmur_scores: a model.zip from murmur_training. null: the shipped one.

# Your own features, and pretrained encoders, as in `{whisper: {hub: openai/whisper-tiny}}`.
# The manual's page "Extend it" has more.
extractors: {}
