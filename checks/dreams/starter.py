"""Writing a DREAMS site file from answers or flags."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.tomlfile import TomlFile, toml_value
from mtkit.suite.starter import Draft, Interview, Starter, filled_template

from .site import Endpoint, Kind, Plant

say = Wording(__file__)

_FLAGS = ("name", "host", "port", "product", "address", "master-address")
_FIRST_PLANT = 4  # as in Taipower's own tester
_EXAMPLES: dict[type, dict[str, Any]] = {
    Endpoint: {"host": "127.0.0.1"},
    Plant: {"address": _FIRST_PLANT, "kind": Kind.RENEWABLE},
}


class DreamsStarter(Starter):
    def site(self, path: Path, interview: Interview) -> Draft:
        _refuse_other_flags(interview)
        usual = Endpoint(host="127.0.0.1")
        company = interview.value("name", say("ask.name"), "", str)
        host = _value(interview, "host", Endpoint, "host", usual.host)
        port = _value(interview, "port", Endpoint, "port", usual.port)
        master = _value(interview, "master-address", Endpoint, "master_address", usual.master_address)
        kind = _value(interview, "product", Plant, "kind", Kind.RENEWABLE)
        check = partial(_addresses, master)
        default = str(_FIRST_PLANT + (master == _FIRST_PLANT))
        addresses = check(interview.value("address", say("ask.address"), default, check))
        plants = "\n".join(
            f'[[plant]]\naddress = {each}\nkind = "{kind}"\ncontrollable = false\n' for each in addresses
        )
        values = {"company": company, "host": host, "port": port, "master_address": master}
        parts = {key: toml_value(value) for key, value in values.items()}
        text = filled_template("dreams-site", interview.language, plants=plants, **parts)
        return Draft({path: text}, notes=[say("none_controllable")])


def _refuse_other_flags(interview: Interview) -> None:
    given = {**interview.flags, "cid": interview.model_file, "points": interview.point_list}
    if (interview.flags.get("protocol") or "").lower() == "dnp3":
        del given["protocol"]
    for flag, value in (given | {"browse": interview.browse or None}).items():
        if value is not None and flag not in _FLAGS:
            raise InputError(say("not_here"), f"--{flag}")


def _checked(flag: str, table: type[Any], key: str, typed: str) -> Any:
    return getattr(TomlFile(Path(f"--{flag}"), "").validate(table, _EXAMPLES[table] | {key: typed}), key)


def _value(interview: Interview, flag: str, table: type[Any], key: str, default: object) -> Any:
    check = partial(_checked, flag, table, key)
    return check(interview.value(flag, say(f"ask.{flag}"), str(default), check))


def _addresses(master: int, typed: str) -> list[int]:
    words = re.findall(r"[^,，、\s]+", typed) or [typed]
    addresses = list(dict.fromkeys(_checked("address", Plant, "address", word) for word in words))
    if master in addresses:
        raise InputError(say("is_master", address=master), "--address")
    return addresses
