"""Speed and memory, measured beside plain scripts. Run with `make bench`."""
