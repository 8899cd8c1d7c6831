"""The HTML page of a result, and its figures for notebooks and print."""
