"""What lies under ``data_dir``: the store, dataset versions and pruning."""
