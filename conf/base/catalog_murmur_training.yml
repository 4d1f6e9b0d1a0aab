"{experiment}.auscultations":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/auscultations.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}
"{experiment}.fold_networks":
  type: heart_kedro.datasets.ArchiveDataset
  filepath: ${data_dir:}/06_models/{experiment}/fold_networks.zip
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.simulated_range":
  type: heart_kedro.datasets.BytesDataset
  filepath: ${data_dir:}/06_models/{experiment}/simulated_range.json
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.held_out_logits":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/held_out_logits.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}
"{experiment}.calibration":
  type: heart_kedro.datasets.BytesDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/calibration.json
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}
"{experiment}.murmur_scores":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/07_model_output/{experiment}/murmur_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: model_output}}
