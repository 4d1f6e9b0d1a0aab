"""Released functions whose successors take other arguments. Only moved.toml points here."""
