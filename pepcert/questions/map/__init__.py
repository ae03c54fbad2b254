"""Maps: the grid, its workers and journal, and the files that show it."""
