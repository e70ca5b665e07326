"""DREAMS: the DNP3 link of solar, wind and storage plants to Taipower's distribution-level system."""
