"{experiment}.annotated":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/annotated.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}
"{experiment}.segmenter":
  type: heart_kedro.datasets.BytesDataset
  filepath: ${data_dir:}/06_models/{experiment}/segmenter.npz
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.weights":
  type: heart_kedro.datasets.ArchiveDataset
  filepath: ${data_dir:}/06_models/{experiment}/weights.zip
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.segmenter_scores":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/segmenter_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
