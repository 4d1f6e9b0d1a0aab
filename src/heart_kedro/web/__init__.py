"""The listening page, and the local server behind it."""
