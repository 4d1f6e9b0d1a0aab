# Each section is a pipeline: the seven stages, with these changes to their parameters.
# These versions need no download and suit two cores. conf/paper has the papers' own settings.
experiments:
  # Alrabie and Barnawi 2025
  multiclass_augmented:
    classes: &rare_lesions
      merge:
        difficult_rare: [pulmonic_stenosis, pulmonary_stenosis, pulmonic_regurgitation,
                         pulmonary_regurgitation, tricuspid_stenosis]
    balancing: &against_uncut {methods: [uncut, none, class_weight, silhouette], paper: silhouette}
  multiclass:
    classes: *rare_lesions
    augmentation: {cut: whole}
    balancing: {paper: silhouette}
  binary_augmented:
    classes: {binary: true}
    balancing: *against_uncut
  binary:
    classes: {binary: true}
    augmentation: {cut: whole}
    balancing: {paper: silhouette}

  # Sarker et al. 2025
  fuzzy_ensemble:
    classes: *rare_lesions
    preprocessing:
      steps: [peak_normalise, bandpass, noise_gate, median_filter, renormalise, trim_silence,
              fix_length]
      lowpass_hz: 900
      min_snr_db: null
    augmentation: {cut: whole}
    features: {image: fusion_image, image_size: 256, colormap: gray}
    balancing: {methods: [smote], embedder: image}
    evaluation:
      published: {split: holdout, test: 0.1, repeats: 5}
      validation: 0.1
      noise_levels: [0.05, 0.1]
    models: [deep_mlp@scattering, svm@scattering, deep_mlp@band_statistics, svm@band_statistics]
    estimators: {svm: {options: {C: 100}}}
    training:
      epochs: 100
      learning_rate: 0.001
      schedule: constant
      l2: 0.0001
      input_noise: 0.05
      monitor: loss
      restore: accuracy
      head: [1024, 512]
      dropout: [0.5, 0.25]
      ensembles: [fuzzy_rank, mean_vote, majority_vote]

  # Mahto et al. 2025
  spectrogram_transfer: &mahto
    classes: *rare_lesions
    preprocessing:
      steps: [lowpass, spectral_subtraction, volume_normalise]
      lowpass_hz: 195
      min_snr_db: null
    augmentation:
      cut: whole
      transforms: [time_stretch, pitch_shift, gaussian_noise, spectrogram_mask]
    features: {image_size: 128, n_fft: 256, hop: 64, mel_bands: 24, mel_high_hz: 400}
    balancing: {methods: [class_weight]}
    evaluation:
      published: {split: holdout, test: 0.2, repeats: 5}
    # An image network learns nothing from scratch in this time. With weights: models=squeezenet.
    models: [compact_cnn]
    training:
      epochs: 60
      model_epochs: {compact_cnn: 40}
      batch_size: 64
      learning_rate: 0.001
      weight_decay: 0.01
      head_kind: fastai
      head: [512]
      dropout: [0.5]
  spectrogram_transfer_binary:
    <<: *mahto
    classes: {binary: true}
  # The ablation of the binary task: no low-pass filter and no spectral subtraction.
  spectrogram_transfer_noisy:
    <<: *mahto
    classes: {binary: true}
    preprocessing: {steps: [volume_normalise], min_snr_db: null}

  # Abbas et al. 2024
  feature_ensemble:
    classes: *rare_lesions
    preprocessing: {steps: [remove_silence], min_snr_db: null}
    augmentation:
      cut: whole
      transforms: [gaussian_noise]
      copies: {gaussian_noise: 4}
    features: {vector: full_descriptors, n_fft: 256, window_ms: 25, hop: 64}
    balancing: {methods: [original, augmented], final: augmented}
    evaluation:
      published: {split: holdout, test: 0.2}
    models: [mlp, random_forest, knn, decision_tree, xgboost, dnn, conv1d]
    training: {epochs: 15, batch_size: 64, learning_rate: 0.001, min_epoch_steps: 20}

  # Latifi et al. On CinC 2016, target=source_class gives the twelve classes.
  multibranch:
    classes: *rare_lesions
    preprocessing: {sample_rate: 2000, steps: [lowpass, z_score], lowpass_hz: 900, min_snr_db: null}
    augmentation: {cut: windows, window_seconds: 5}
    features: {vector: welch, welch_frame: 2048}
    balancing: {methods: [class_weight]}
    evaluation:
      published: {split: holdout, test: 0.35, repeats: 2, with_training: true}
      validation: 0.15
    # megfb_mfcc is the paper's MEMFB. lscn reads its spectrum in one step, lscn_sequence in eight.
    models: [mbdcn, lscn, lscn_sequence, cnn_1d, deep_mlp, mbdcn@megfb_mfcc, svm@mfcc, svm@wavelet,
             svm@megfb, svm@megfb_mfcc, gaussian_ml@megfb_mfcc, decision_tree@megfb_mfcc,
             knn@megfb_mfcc]
    estimators: {svm: {options: {C: 100}}}
    # This fits the training side in half the epochs that the paper's schedule needs.
    training:
      learning_rate: 0.002
      draw_by_weight: true
      restore: last
      epochs: 30
      model_epochs: {mbdcn: 12, mbdcn@megfb_mfcc: 30, lscn: 7, lscn_sequence: 5, cnn_1d: 4,
                     deep_mlp: 12}
      patience: 40
      lstm_steps: 1

  screening:
    classes: *rare_lesions
    preprocessing: {steps: [], min_snr_db: null}
    augmentation: {cut: whole}
    balancing: {methods: [class_weight]}
    evaluation: {protocols: [patient]}
    models: [screening]
    training: {epochs: 10, min_epoch_steps: 100, learning_rate: 0.006, weight_decay: 0.05}

  segmenter_training: {}
