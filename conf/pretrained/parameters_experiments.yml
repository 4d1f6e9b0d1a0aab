# The papers' own methods on downloaded ImageNet networks, sized for two cores: `--env pretrained`.
# First run: heart-kedro download resnet50_timm resnet18_timm
# To train a backbone's last blocks too, add training.fine_tune_blocks=1.
experiments:
  # Alrabie and Barnawi 2025
  multiclass: &alrabie
    balancing: {methods: [none, silhouette], final: silhouette, embedder: resnet50_timm}
    models: [resnet50_timm]
    training: {epochs: 20, learning_rate: 0.001}
  binary: *alrabie
  multiclass_augmented: &alrabie_cut
    <<: *alrabie
    balancing: {methods: [uncut, none, silhouette], final: silhouette, embedder: resnet50_timm}
  binary_augmented: *alrabie_cut

  # Sarker et al. 2025: each network on each of the four images, and an ensemble for each image.
  fuzzy_ensemble:
    models: [resnet50_timm@fusion_image, resnet18_timm@fusion_image,
             resnet50_timm@scattering_image, resnet18_timm@scattering_image,
             resnet50_timm@clipped_mel_image, resnet18_timm@clipped_mel_image,
             resnet50_timm@stft_image, resnet18_timm@stft_image]
    # Each level would send every recording through all eight networks once more.
    evaluation: {noise_levels: []}
    training:
      epochs: 40
      ensembles: [fuzzy_rank@fusion_image, fuzzy_rank@scattering_image,
                  fuzzy_rank@clipped_mel_image, fuzzy_rank@stft_image,
                  mean_vote@fusion_image, majority_vote@fusion_image]

  # Mahto et al. 2025
  spectrogram_transfer: &mahto
    models: [resnet50_timm, resnet18_timm]
    training: {min_epoch_steps: 1, model_epochs: {resnet50_timm: 50}}
  spectrogram_transfer_binary: *mahto
  spectrogram_transfer_noisy: *mahto
