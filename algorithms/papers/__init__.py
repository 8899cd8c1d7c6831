"""The algorithms of the five papers, each with the rivals that its authors ran."""
