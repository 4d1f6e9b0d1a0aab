data_dir: data  # Root of all that a run writes: a folder or an fsspec URL.
seed: 0  # Decides the folds and every other chance.
rehearse: false  # true: try every model on a few recordings, estimate the full run, keep nothing.

compute:
  workers: null    # Local processes. null: one for each core.
  scheduler: null  # Address of a Dask scheduler, to use instead.
  gpu: false       # On a cluster, network jobs ask for the resource GPU. Here, warn if there is none.
  max_maps_gb: 10  # The most disk for one backbone's maps, which training.fine_tune_blocks stores.
