"""From a folder of recordings to a table of their labels and patients.

``corpus.read_corpus`` is the way in. It lists the files (``files.py``); reads a publisher's layout
(``layouts/``) or a lab's own folder (``discovery/``) into a listing (``listing.py``); applies the
user's patterns (``name_patterns.py``); decodes each recording (``inspection.py``); and finds the
copies (``duplicates.py``, ``duplicate_groups.py``). ``classes.py`` then makes classes of the
labels, and ``audit.py`` says what to beware of.
"""
