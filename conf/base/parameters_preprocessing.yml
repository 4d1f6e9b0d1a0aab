preprocessing:
  sample_rate: 4000
  # In order, from: lowpass, bandpass, peak_normalise, volume_normalise, z_score, noise_gate,
  # median_filter, trim_silence, renormalise, fix_length, spectral_subtraction, remove_hum,
  # remove_silence.
  steps: [lowpass]
  filter_order: 4
  lowpass_hz: 600
  highpass_hz: 20        # bandpass
  gate: 0.005            # noise_gate, as a share of the peak
  median_samples: 5      # median_filter
  length_samples: 80000  # fix_length
  min_snr_db: 0          # Noisier recordings are excluded. null keeps all.
