"""The Kedro side: configuration, hooks, lineage and early checks."""
