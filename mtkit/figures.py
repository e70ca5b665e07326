"""Charts and tables as data: what a suite hands to the report."""


class Figure:
    pass
