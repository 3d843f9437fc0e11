"""make fuzz ARGS="envelope|export|ticket|api [SECONDS]". An input that finds a fault is saved here."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def fuzz(name, seconds, folder):
    import atheris

    with atheris.instrument_imports(include=["lineclear_protocol", "lineclear_keys", "lineclear_node"]):
        from fuzz.targets import TARGETS
    target, corpus = TARGETS[name](folder), folder / "corpus"
    corpus.mkdir()
    for count, seed in enumerate(target.seeds):
        (corpus / str(count)).write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-max_len=20000", "-seed=1", "-print_final_stats=1"]
    atheris.Setup([name, str(corpus), *options], target)
    atheris.Fuzz()


def fuzz_api(seconds, folder):
    from lineclear_node.admin.drill.crew import Crew
    from rigs.live import audit_of, live_railway
    from rigs.plans import corridor

    plan = corridor()
    with live_railway(folder / "railway", plan) as running:
        Crew(running.client).open(plan.sections)
        contact = json.loads((running.railway.station("A").path / "daemon.json").read_text())
        conforming = (f"{part}_conformance" for part in ("status_code", "content_type", "response_schema"))
        checks = ",".join(("not_a_server_error", "ignored_auth", *conforming))
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{contact['api']}/openapi.json"),
            *("--header", f"Authorization: Bearer {contact['token']}", "--checks", checks, "--seed", "1"),
            *("--exclude-path", "/v1/events"),  # it never ends
            *(
                "--max-examples",
                str(seconds // 2),
                "--request-timeout",
                "120",
                "--suppress-health-check",
                "all",
            ),
        ]
        status = subprocess.run(command, cwd=folder, check=False).returncode
        print(audit_of(running).summary())
        return status or not audit_of(running).clean


def main(name, seconds="600", folder=None):
    """libFuzzer ends its process without cleaning up, so it runs in a child, in this folder."""
    if folder:
        return fuzz(name, int(seconds), Path(folder))
    with tempfile.TemporaryDirectory(prefix="lineclear-fuzz-") as folder:
        if name == "api":
            return fuzz_api(int(seconds), Path(folder))
        return os.spawnv(
            os.P_WAIT, sys.executable, [sys.executable, "-m", "fuzz.campaign", name, seconds, folder]
        )


if __name__ == "__main__":
    sys.exit(
        main(*sys.argv[1:]) if sys.argv[1:2] in (["envelope"], ["export"], ["ticket"], ["api"]) else __doc__
    )
