"""Figures, tables and the self-contained HTML pages."""
