"""Kinds of file: from their bytes to grids or a Document, and back."""
