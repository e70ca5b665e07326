"""Route B: the logs of a HAN module, judged before they go to Taipower's laboratory."""
