"""The one reader of the tables that users export, type and save."""
