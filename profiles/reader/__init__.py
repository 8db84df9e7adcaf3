"""Reads a time series from a table as people have them, by its traits.

`document` opens a file and finds its tables; `series` takes one column from a table.
"""

from profiles.reader.document import Document, open_document

__all__ = ["Document", "open_document"]
