"""The test-day checklist page. It is drawn from a suite's own steps, and knows no suite."""
