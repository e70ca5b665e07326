"""The trading platform's communication capability test (Notice 3-1)."""
