"""Adapters that keep the names and arguments of earlier releases working."""
