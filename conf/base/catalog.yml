# One pattern serves every experiment. docs/formats.md describes each dataset.

# Ingestion. The corpus is the folder that corpus.path names, or else the demo cohort.
"{experiment}.corpus":
  type: heart_kedro.datasets.CorpusDataset
  metadata: {kedro-viz: {layer: raw}}
"{experiment}.recordings":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/recordings.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}
"{experiment}.audit":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/audit.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}

# Preprocessing and augmentation
"{experiment}.audio":
  type: heart_kedro.datasets.WavCollectionDataset
  filepath: ${data_dir:}/03_primary/{experiment}/audio.parquet
  versioned: true
  metadata: {kedro-viz: {layer: primary}}
"{experiment}.quality":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/03_primary/{experiment}/quality.parquet
  versioned: true
  metadata: {kedro-viz: {layer: primary}}
"{experiment}.segments":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/03_primary/{experiment}/segments.parquet
  versioned: true
  metadata: {kedro-viz: {layer: primary}}

# Features
"{experiment}.features":
  type: heart_kedro.datasets.HDF5FeaturesDataset
  filepath: ${data_dir:}/04_feature/{experiment}/features.h5
  versioned: true
  metadata: {kedro-viz: {layer: feature}}

# Balancing
"{experiment}.plan":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/05_model_input/{experiment}/plan.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_input}}
"{experiment}.trace":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/05_model_input/{experiment}/trace.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_input}}

# Training
"{experiment}.fits":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/06_models/{experiment}/fits.parquet
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.predictions":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/predictions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}
"{experiment}.noisy_predictions":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/noisy_predictions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}
"{experiment}.model":
  type: heart_kedro.datasets.BundleDataset
  filepath: ${data_dir:}/06_models/{experiment}/model.zip
  versioned: true
  # Its card holds the scores, so it is drawn with the predictions.
  metadata: {kedro-viz: {layer: model_output}}
"{experiment}.external_predictions":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/external_predictions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}

# Reporting
"{experiment}.metrics":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/metrics.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.subgroups":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/subgroups.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.robustness":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/robustness.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.comparisons":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/comparisons.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.report":
  type: heart_kedro.datasets.BytesDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/report.html
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.figures":
  type: heart_kedro.datasets.ArchiveDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/figures.zip
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
