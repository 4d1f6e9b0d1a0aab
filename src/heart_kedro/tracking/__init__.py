"""MLflow: the run tree, live curves, scores and the registered model."""
