"""DREAMS' own side, as appendix 2 describes it: the connection, and each plant on it."""
