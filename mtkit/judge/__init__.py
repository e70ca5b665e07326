"""From a journal to results, and whether stored results still follow from it."""
