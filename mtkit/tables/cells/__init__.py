"""What every stage reads with: a cell or a column as text, numbers, units or times."""
