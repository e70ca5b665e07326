"""The one reader of the tables that users export, type and save: `formats`, then `columns`, then `series`.

The modules beside those packages load without numpy, so that any command may import them.
"""
