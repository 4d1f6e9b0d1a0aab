"{experiment}.labelled_beats":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/labelled_beats.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}
"{experiment}.rhythm_network":
  type: heart_kedro.datasets.BytesDataset
  filepath: ${data_dir:}/06_models/{experiment}/rhythm.npz
  versioned: true
  metadata: {kedro-viz: {layer: models}}
"{experiment}.rhythm_scores":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/08_reporting/{experiment}/rhythm_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}
"{experiment}.child_intervals":
  type: heart_kedro.datasets.TableDataset
  filepath: ${data_dir:}/02_intermediate/{experiment}/child_intervals.parquet
  versioned: true
  metadata: {kedro-viz: {layer: intermediate}}
