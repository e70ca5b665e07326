"""How a file was read, as the journal holds it."""

from mtkit.base.errors import located
from mtkit.base.text import Text
from mtkit.tables.columns.readings import Account


def account_of(account: Account, zone: Text) -> dict[str, list[Text]]:
    """The time zone is told without the file's name, so that seven files that share it say so once."""
    own = located(zone, account.path.name)
    lists = {"notes": account.notes, "assumptions": account.assumptions}
    return {name: [zone if text == own else text for text in texts] for name, texts in lists.items()}
