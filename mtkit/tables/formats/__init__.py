"""First stage: a file of any format as rows of cells."""
