"""Using a trained model: its bundle, prediction, explanation and export."""
