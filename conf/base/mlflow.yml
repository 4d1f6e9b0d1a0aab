# Read by kedro-mlflow.
server:
  mlflow_tracking_uri: null  # null: ./mlflow.db. MLFLOW_TRACKING_URI overrides either.
tracking:
  experiment:
    name: heart-kedro
    create_experiment_kwargs:
      tags: {mlflow.experimentKind: custom_model_development}  # Opens the UI on its runs.
