"""Work on one recording: decoding, filters, quality, heart cycles and transforms."""
