"""Text in two languages, errors, times and TOML: what every stage uses."""
