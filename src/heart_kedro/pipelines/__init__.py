"""The Kedro side: wiring, configuration, hooks and tracking."""
