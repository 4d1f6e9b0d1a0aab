# The papers' own grids and settings, for `--env paper`.
# Those with image networks need a GPU and ImageNet weights.
experiments:
  multiclass: &alrabie
    features: {mel_high_hz: null}
    balancing: {methods: [none, silhouette], final: silhouette, embedder: vgg16}
    evaluation: {folds: 10, validation: 0.1}
    models: [mobilenet_v2, mobilenet, efficientnet_v2_b0, resnet50, resnet152, vgg19, densenet201,
             convnext_small]
    training:
      fine_tune: true
      epochs: 100
      min_epoch_steps: 1
      batch_size: 5
      learning_rate: 0.0001
      schedule: exponential
      decay_rate: 0.96
      decay_steps: 100000
      patience: 10
      monitor: accuracy
  binary: *alrabie
  multiclass_augmented: &alrabie_cut
    <<: *alrabie
    balancing: {methods: [uncut, none, silhouette], final: silhouette, embedder: vgg16}
  binary_augmented: *alrabie_cut

  fuzzy_ensemble:
    models: [efficientnet_b2, vgg16, vgg19, resnet50_v2, densenet121, inception_v3, xception,
             mobilenet]
    # The paper's other three columns: features.image=scattering_image, clipped_mel_image, stft_image.
    features: {image: fusion_image}
    augmentation: {transforms: [rotate, scale]}
    training:
      fine_tune: true
      min_epoch_steps: 1
      learning_rate: 0.0001

  spectrogram_transfer: &mahto
    preprocessing: {sample_rate: 44100}
    features: {n_fft: 2048, hop: 512, mel_bands: 128, mel_high_hz: null}
    models: [densenet201, densenet169, densenet121, resnet50, resnet101, resnet152, convnext_large,
             vgg19_bn, squeezenet, alexnet]
    training:
      fine_tune: true
      min_epoch_steps: 1
      model_epochs: {vgg19_bn: 40, densenet169: 25, resnet50: 50}
  spectrogram_transfer_binary: *mahto
  spectrogram_transfer_noisy: *mahto

  feature_ensemble:
    preprocessing: {sample_rate: 44100}
    augmentation:
      transforms: [gaussian_noise, pitch_shift, time_stretch]
      copies: {gaussian_noise: 2}
    features: {n_fft: 2048, hop: 512, mel_bands: 128}
    training: {epochs: 90, min_epoch_steps: 1, schedule: constant}

  multibranch:
    evaluation:
      published: {repeats: 10}
    models: [lscn, lscn_sequence, mbdcn, cnn_1d, deep_mlp,
             mbdcn@mfcc, mbdcn@wavelet, mbdcn@megfb, mbdcn@megfb_mfcc,
             gaussian_ml@mfcc, gaussian_ml@wavelet, gaussian_ml@megfb, gaussian_ml@megfb_mfcc,
             svm@mfcc, svm@wavelet, svm@megfb, svm@megfb_mfcc,
             decision_tree@mfcc, decision_tree@wavelet, decision_tree@megfb, decision_tree@megfb_mfcc,
             knn@mfcc, knn@wavelet, knn@megfb, knn@megfb_mfcc]
    # Its Table 2 has 90 epochs for the networks on hand-made features, and 40 for the others.
    training:
      optimizer: sgd
      draw_by_weight: false
      restore: accuracy
      learning_rate: 0.01
      schedule: constant
      epochs: 90
      patience: 90
      model_epochs: {lscn: 40, lscn_sequence: 40, mbdcn: 40, cnn_1d: 40, deep_mlp: 40,
                     mbdcn@mfcc: 90, mbdcn@wavelet: 90, mbdcn@megfb: 90, mbdcn@megfb_mfcc: 90}
      min_epoch_steps: 1
