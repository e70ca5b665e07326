"""Second stage: the table among those rows, its times, and what each of its columns holds."""
