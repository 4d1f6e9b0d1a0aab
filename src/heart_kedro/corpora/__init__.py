"""Folders of recordings: layouts, label sheets, the demo cohort and the audit."""
