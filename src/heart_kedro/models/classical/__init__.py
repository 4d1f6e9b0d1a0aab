"""scikit-learn and XGBoost classifiers."""
