"""`auto`, and the searches that it chooses among."""
