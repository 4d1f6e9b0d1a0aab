preprocessing:
  sample_rate: 4000  # Every recording is resampled to this, in Hz.
  # In order, from: lowpass, bandpass, peak_normalise, volume_normalise, z_score, noise_gate,
  # median_filter, trim_silence, renormalise, fix_length, spectral_subtraction, remove_hum,
  # remove_silence.
  steps: [lowpass]
  filter_order: 4  # Of the Butterworth filters.
  lowpass_hz: 600  # The upper cutoff of lowpass and bandpass.
  highpass_hz: 20        # The lower cutoff of bandpass.
  gate: 0.005            # Where noise_gate cuts, as a share of the peak
  median_samples: 5      # The width of median_filter.
  length_samples: 80000  # What fix_length pads or cuts to.
  min_snr_db: 0          # Noisier recordings are excluded. null keeps all.
