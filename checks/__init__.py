"""The rules: one package for each suite."""
