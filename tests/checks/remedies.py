"""A remedy must be one that its reader can follow."""

import re

LIVE_ONLY = r"\b[Rr]un (again|through|at|in|this)\b|重新執行|再執行。|--(window|only|allow-commands|plan)"


def fit_for_a_capture(results):
    """The same results."""
    fixes = {each.finding.fix for each in results.results if each.finding.fix}
    assert [fix.en for fix in fixes if re.search(LIVE_ONLY, fix.en + fix.zh)] == []
    return results
