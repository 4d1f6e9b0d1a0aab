"""Protocols, metrics, intervals and paired tests."""
