"""Runs of the E-dReg checks: against an independent trader in real time, or a script on the simulated clock."""

import asyncio
import json
import os
from dataclasses import replace

import httpx
from openapi_spec_validator import validate

from mtkit.checks.platform.site import Triggers
from mtkit.runner.live import make_plan
from tests.peers.processes import file_triggers, peer
from tests.support import ENVIRONMENT, by_id, free_port, mtkit, simulated_run, write_site

SECRETS = {"MTKIT_API_TOKEN": "api-s3cr3t", "MTKIT_CALLBACK_TOKEN": "callback-s3cr3t"}
API_CHECKS = ["2.4", "4.7", "4.8", "4.9", "4.10"]
TODAY, AWARD = "/edreg/v1/bids/90001/schedule", "/edreg/v1/bids/90001/awarded-schedule"
CALLBACKS = "/edreg/v1/callbacks"


def run_against_the_trader(folder, *flags, api='profile = "one.toml"', bid="", trader_flags=(), bare=False):
    (folder / "one.toml").write_text('basis = "assumed"', encoding="utf-8")  # without a format, as 0.1 had them
    triggers = file_triggers(["register_callback", "fetch_day_ahead", "fetch_today"])
    site = write_site(folder, free_port(), "edreg", bid=bid, more=f"[api]\nport = {free_port()}\n{api}\n{triggers}")
    document = mtkit("openapi", site, cwd=folder).stdout
    validate(json.loads(document))
    (folder / "openapi.json").write_text(document, encoding="utf-8")
    site.write_text(site.read_text(encoding="utf-8").replace(api if bare else "\0", ""), encoding="utf-8")
    options = ("--openapi", folder / "openapi.json", "--trigger-dir", folder, *trader_flags)
    with peer("stdlib_edreg_trader", *options, env=ENVIRONMENT | SECRETS) as trader:
        flags = flags or ("--only", ",".join(API_CHECKS))
        done = mtkit("check", site, *flags, "--allow-commands", "--json", "--out", "run", cwd=folder, env=SECRETS)
        events = trader.finish()
    kept = b"".join(path.read_bytes() for path in (folder / "run").rglob("*") if path.is_file())
    assert b"s3cr3t" not in kept + (done.stdout + done.stderr).encode()
    return by_id(done), lambda name: [event for event in events if event["event"] == name]


def verdicts_of(results):
    return {check: result["verdict"] for check, result in results.items()}


def calling(tmp_path, script, *, allowed=True, only=("4.7", "4.8", "4.9"), **keywords):
    """A run in which nobody but `script(client)` calls the API. It is awaited a second in."""

    async def drive(run):
        loaded = run.plan.loaded
        site = loaded.site.model_copy(update={"triggers": Triggers()})
        run.plan, run.commands_allowed = make_plan(replace(loaded, site=site), run.plan.options), allowed
        headers = {"Authorization": f"Bearer {os.environ[site.api.token_env]}"}
        with httpx.Client(
            base_url=f"http://127.0.0.1:{site.api.port}", headers=headers, trust_env=False, timeout=60
        ) as client:
            running = asyncio.create_task(run.carry_out())
            await asyncio.sleep(1)
            try:
                await script(lambda *a, **k: asyncio.to_thread(client.request, *a, **k))
            finally:
                await running

    return simulated_run(tmp_path, "edreg", drive=drive, only=only, **keywords)
