"""This suite's own commands. `mtkit --help` imports this module, so the work is imported when a command runs."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.commands import flags
from mtkit.commands.ending import Output, judge_files, new_run
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.commands.long_file import read_and_keep, reads_aside
from mtkit.tables.options import ReadOptions

from ..products import Product, Protocol

if TYPE_CHECKING:
    from mtkit.suite.installed import LoadedSite

    from .site import PlatformSite

say = Wording(__file__)

_CLASSES = "METER,CT,PT"


@with_read_options(meter_options="--meter-", ami_options="--ami-")
def meter(
    meter_file: Annotated[Path, typer.Argument(metavar="METER_FILE", help=helping(say("meter_file")))],
    ami_file: Annotated[Path, typer.Argument(metavar="AMI_FILE", help=helping(say("ami_file")))],
    *,
    meter_classes: Annotated[str | None, typer.Option(metavar=_CLASSES, help=helping(say("meter_classes")))] = None,
    ami_classes: Annotated[str | None, typer.Option(metavar=_CLASSES, help=helping(say("ami_classes")))] = None,
    site: Annotated[Path | None, typer.Option(metavar="FILE", help=helping(say("classes_from")))] = None,
    bid: Annotated[str | None, typer.Option(metavar="CODE", help=helping(say("bid")))] = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    meter_options: ReadOptions,
    ami_options: ReadOptions,
) -> None:
    from mtkit.base.tomlfile import TomlFile
    from mtkit.record.entries import Options
    from mtkit.suite.contract import InputFile, Subject
    from mtkit.suite.files import FileRun
    from mtkit.suite.installed import LoadedSite

    from .file_suite import FILES, WHOLE_FILE, FilesSite
    from .meter.ami import read_ami

    output = Output(lang, as_json)
    settings = _metering(site, bid) if site else {}
    for key, typed in (("meter_classes", meter_classes), ("ami_classes", ami_classes)):
        if typed is not None:
            settings[key] = flags.words_in([typed])
            TomlFile(Path(f"--{key.replace('_', '-')}"), "").validate(FilesSite, settings)
    subject = Subject(meter_file.name, say("meter_against", meter=meter_file.name, ami=ami_file.name), ("1.5",))
    loaded = LoadedSite(FILES, FilesSite.model_validate(settings), [subject])
    with new_run(out, "meter") as folder:
        contents = [
            (InputFile(name, subject.id, path), read_ami(path, options, WHOLE_FILE))
            for name, path, options in (("meter", meter_file, meter_options), ("ami", ami_file, ami_options))
        ]
        if meter_file.samefile(ami_file):
            raise InputError(say("same_file"), ami_file)
        judge_files(FileRun(loaded, contents), Options(), folder, output)


@reads_aside
@with_read_options(read_options="--")
def telemetry(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=helping(say("log_file")))],
    *,
    product: Annotated[str, typer.Option(metavar="NAME", help=helping(flags.say("product")))],
    only: Annotated[list[str] | None, typer.Option(metavar="IDS", help=helping(say("only")))] = None,
    skip: flags.Skip = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    read_options: ReadOptions,
) -> None:
    from mtkit.suite.contract import InputFile, Subject
    from mtkit.suite.files import FileRun
    from mtkit.suite.installed import LoadedSite

    from .subjects import profile_for
    from .telemetry.exported_log import read_telemetry

    output = Output(lang, as_json)
    chosen = Product(choice(product, list(Product), "--product"))
    profile = profile_for(chosen, Protocol.IEC61850)
    options, reader = flags.run_options(only, skip), partial(read_telemetry, period_s=profile.setting("record_s"))
    with new_run(out, "telemetry") as folder:
        log, content = read_and_keep(
            InputFile("log", file.name, file), reader, read_options, folder, output, "platform/files"
        )

        from .file_suite import FILES, FilesSite  # loaded meanwhile

        several = sum(column["measurement"] for column in content["columns"]) > 1
        required = ("1.1", "1.2", "1.3") if several or only else ("1.1", "1.2")
        subject = Subject(file.name, say("log_of", file=file.name, product=chosen.label), required, profile)
        loaded = LoadedSite(FILES, FilesSite(product=chosen), [subject])
        judge_files(FileRun(loaded, [(log, content)]), options, folder, output)


def openapi(
    site: Annotated[Path | None, typer.Argument(metavar="[SITE]", help=helping(say("api_site")))] = None,
    *,
    as_profile: Annotated[bool, typer.Option("--profile", help=helping(say("as_profile")))] = False,
    lang: flags.Lang = None,
) -> None:
    from .edreg.contract import BUNDLED, load_contract, own_contract
    from .edreg.openapi import OpenApi
    from .site import Api

    if as_profile:
        sys.stdout.write(BUNDLED.read_text(encoding="utf-8"))
        return
    loaded = _platform_site(site) if site else None
    api = loaded.site.api if loaded else Api()
    contract = load_contract(own_contract(loaded.site, loaded.folder) if loaded else None)
    host = f"[{api.bind}]" if ":" in api.bind else api.bind
    url = f"{'https' if api.certificate else 'http'}://{host}:{api.port}"
    sys.stdout.write(json.dumps(OpenApi(contract, flags.language_of(lang)).document(url), indent=2) + "\n")


def _platform_site(path: Path) -> "LoadedSite[PlatformSite]":
    from mtkit.suite.installed import load_site

    loaded = load_site(path)
    if loaded.suite.name != "platform":
        raise InputError(say("other_suite", suite=loaded.suite.name), path)
    return loaded


def _metering(path: Path, code: str | None) -> dict[str, Any]:
    site = _platform_site(path).site
    codes = [str(bid.code) for bid in site.bid]
    if code is None and len({(bid.meter_classes, bid.ami_classes) for bid in site.bid}) > 1:
        raise InputError(say("which_bid", codes=listing(codes, most=10)), path)
    bid = site.bid_of(choice(code, codes, "--bid"))
    return {"trader": site.owner(), "meter_classes": bid.meter_classes, "ami_classes": bid.ami_classes}


METER = meter, say("about.meter")
TELEMETRY = telemetry, say("about.telemetry")
OPENAPI = openapi, say("about.openapi")
