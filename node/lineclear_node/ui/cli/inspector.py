"""The Inspector's commands. Each puts what it issues in the folders to be carried to the stations."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineclear_node.ui.cli.common import (
    AsJson,
    ask_new_passphrase,
    ask_passphrase,
    print_json,
    report,
    reporting,
    typed,
)
from lineclear_node.ui.cli.running import Double, Railway
from lineclear_protocol.errors import InputError

if TYPE_CHECKING:
    from lineclear_node.admin.railway.inspector import Inspector

app = typer.Typer(
    help="The Inspector's work: stations, Station Masters, sheets and holds.", no_args_is_help=True
)

_Code = Annotated[str, typer.Argument(metavar="CODE", help="The station's code.", show_default=False)]


@dataclass
class _Visit:
    inspector: "Inspector"
    done: str = ""
    carry: list[Path] = field(default_factory=list)


@contextlib.contextmanager
def _office(folder: Path, as_json: bool) -> Iterator[_Visit]:
    """Opens his key, and afterwards delivers what was issued and says what to carry."""
    from lineclear_node.admin.railway.inspector import Inspector, RailwayFolder
    from lineclear_node.files.disk import locked

    railway = RailwayFolder(folder)
    with reporting(as_json):
        railway.credentials()
        secret = ask_passphrase("the Inspector")
        with locked(railway.private / "lock", "Another of the Inspector's commands is running."):
            visit = _Visit(Inspector.unlock(railway, secret))
            yield visit
            visit.carry += [railway.station(code).path for code in visit.inspector.deliver()]
    carry = list(dict.fromkeys(map(str, visit.carry)))
    advice = f"\nCopy over the folder in use, if that is elsewhere: {', '.join(carry)}" if carry else ""
    report(visit.done + advice, as_json, carry=carry)


def _code(text: str) -> str:
    from lineclear_node.acts import values

    return str(typed(values.Code, text, "CODE"))


def _name(text: str, what: str) -> str:
    from lineclear_node.acts import values

    return str(typed(values.Name, text, what))


@app.command("list")
def list_(folder: Railway, as_json: AsJson = False) -> None:
    """Show each station's Station Masters, sheets, holds and certificate."""
    from lineclear_node.admin.railway.inspector import RailwayFolder
    from lineclear_node.admin.railway.inventory import roll

    with reporting(as_json):
        found = roll(RailwayFolder(folder))
    if as_json:
        print_json(found.model_dump(mode="json"))
        return
    for code, post in found.stations.items():
        print(f"{post.name} ({code}), series {post.series}, {post.certificate}")
        lists = (post.neighbours, post.masters, [str(number) for number in post.sheets], post.holds)
        for label, values in zip(
            ("Neighbours", "Station Masters", "Sheets held", "Holds"), lists, strict=True
        ):
            print(f"  {label}: {', '.join(values) or 'none'}")
    for name, certificate in found.brokers.items():
        print(f"{name}: {certificate}")


@app.command()
def enrol(
    folder: Railway,
    file: Annotated[Path, typer.Argument(metavar="APPLICATION", help="From `new-key`.", show_default=False)],
    fingerprint: Annotated[str | None, typer.Option(help="As he told it to you. It must match.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Revoke the key that he had before.")] = False,
    as_json: AsJson = False,
) -> None:
    """Countersign a Station Master's key."""
    from lineclear_node.admin.railway import masters

    with _office(folder, as_json) as visit:
        application = masters.Application.read(file)
        told = fingerprint and "".join(filter(str.isalnum, fingerprint.lower()))
        if told not in (None, application.fingerprint.replace("-", "")):
            raise InputError(
                f"{file} does not have that fingerprint. It is not the application that he made."
            )
        masters.enrol(visit.inspector, application, replace=replace)
        visit.done = f"Enrolled {application.name} at {application.station} ({application.fingerprint})."


@app.command()
def revoke(
    folder: Railway,
    code: _Code,
    reason: Annotated[str, typer.Option(metavar="TEXT", show_default=False)],
    master: Annotated[str | None, typer.Option(metavar="NAME", help="Revoke his key.")] = None,
    sheet: Annotated[int | None, typer.Option(metavar="NUMBER", help="Cancel this PN sheet.")] = None,
    as_json: AsJson = False,
) -> None:
    """Revoke a Station Master's key, or cancel a sheet. What was signed before still verifies."""
    from lineclear_node.admin.railway import masters, sheets

    with _office(folder, as_json) as visit:
        code, reason = _code(code), _name(reason, "--reason")
        if master is not None and sheet is None:
            masters.revoke(visit.inspector, code, _name(master, "--master"), reason)
            visit.done = f"Revoked {master}. If he may have copied the station's folder, also: rotate --post"
        elif sheet is not None and master is None:
            sheets.cancel(visit.inspector, code, sheet, reason)
            visit.done = f"Cancelled sheet {sheet} of {code}."
        else:
            raise InputError("Give either --master or --sheet.")


@app.command()
def sheet(
    folder: Railway,
    code: _Code,
    file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="A printed sheet, typed in.")
    ] = None,
    size: Annotated[int | None, typer.Option(min=1, max=4096, help="How many random numbers.")] = None,
    as_json: AsJson = False,
) -> None:
    """Issue the post's next PN sheet."""
    from lineclear_keys.sheet import random_numbers
    from lineclear_node.admin.railway import sheets
    from lineclear_node.files.pn_sheet import read_pn_sheet

    with _office(folder, as_json) as visit:
        if file and size:
            raise InputError("Give --from or --size, not both.")
        numbers = read_pn_sheet(file) if file else random_numbers(size or sheets.SHEET_SIZE)
        number = sheets.issue(visit.inspector, _code(code), numbers)
        visit.done = f"Issued sheet {number} to {_code(code)}, with {len(numbers)} numbers."


@app.command()
def return_sheet(
    folder: Railway,
    file: Annotated[Path, typer.Argument(metavar="SHEET_FILE", help="From its sheets/.", show_default=False)],
    register: Annotated[Path, typer.Argument(metavar="STATION_FOLDER_OR_SIGNED_EXPORT", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Take back an exhausted sheet, and check it against the station's register."""
    from lineclear_node.admin.railway import sheets

    with _office(folder, as_json) as visit:
        taken = sheets.take_back(visit.inspector, file, register)
        visit.done = (
            f"Sheet {taken.number} of {taken.station}: all {taken.size} numbers are scored out, in order."
        )


@app.command()
def add_station(
    folder: Railway,
    code: _Code,
    name: Annotated[str, typer.Option("--name", metavar="NAME", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Admit a new station, with two sheets. Then add its sections."""
    from lineclear_node.admin.railway import stations

    with _office(folder, as_json) as visit:
        stations.add(visit.inspector, _code(code), _name(name, "--name"))
        visit.done = f"Admitted {_code(code)}."
        visit.carry += visit.inspector.railway.brokers()


@app.command()
def add_section(
    folder: Railway,
    down_from: Annotated[str, typer.Argument(metavar="DOWN_FROM", show_default=False)],
    down_to: Annotated[str, typer.Argument(metavar="DOWN_TO", show_default=False)],
    double: Double = False,
    line: Annotated[
        list[str] | None, typer.Option(metavar="NAME=up|down|both", help="A further line.")
    ] = None,
    gate: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A level crossing. Repeat it.")
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="The running time.")] = None,
    km: float | None = None,
    as_json: AsJson = False,
) -> None:
    """Join two stations, or describe their section afresh."""
    from lineclear_node.admin.railway import plan, stations

    with _office(folder, as_json) as visit:
        lines = dict(
            plan.DOUBLE_LINE if double else plan.SINGLE_LINE,
            **dict(s.partition("=")[::2] for s in line or []),
        )
        described = {"down_from": down_from, "down_to": down_to, "minutes": minutes, "km": km}
        wanted = typed(plan.SectionSettings, described | {"lines": lines, "gates": gate or []}, "The section")
        section = plan.section_of(wanted.down_from, wanted.down_to, wanted.lines, minutes, km, wanted.gates)
        stations.join(visit.inspector, section)
        visit.done = f"The section {' to '.join(section.ends)} has the lines: {', '.join(wanted.lines)}."


@app.command()
def add_broker(
    folder: Railway,
    name: Annotated[str, typer.Argument(metavar="NAME", show_default=False)],
    address: Annotated[str, typer.Argument(metavar="HOST:PORT", help="As dialled.", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Make the folder DIR/broker-NAME for a further, independent broker."""
    from lineclear_node.acts import values
    from lineclear_node.admin.railway import certificates
    from lineclear_node.station.folder import Address

    with _office(folder, as_json) as visit:
        own = folder / f"broker-{typed(values.LineName, name, 'NAME')}"
        if own.exists():
            raise InputError(f"{own} exists already.")
        codes = list(visit.inspector.directory().stations)
        certificates.make_broker(visit.inspector, own, typed(Address, address, "HOST:PORT"), codes)
        visit.done = (
            f'Made {own}. Add "{address}" to `brokers` in each station.toml, and restart that daemon.'
        )


@app.command()
def rotate(
    folder: Railway,
    code: _Code,
    post: Annotated[
        bool, typer.Option("--post", help="Also change the post's secret and its sheets.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Give a station a new station key. Its register goes on."""
    from lineclear_node.admin.railway import stations

    with _office(folder, as_json) as visit:
        stations.rotate(visit.inspector, _code(code), post=post)
        visit.done = f"{_code(code)} has a new station key{', post secret and sheets' if post else ''}."


@app.command()
def renew_tls(
    folder: Railway,
    codes: Annotated[
        list[str] | None, typer.Argument(metavar="CODE", help="All, and the brokers, if none.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Issue fresh certificates for the link."""
    from lineclear_node.admin.railway import certificates

    with _office(folder, as_json) as visit:
        inspector = visit.inspector
        for code in [inspector.station(_code(c)).code for c in codes or inspector.directory().stations]:
            certificates.issue_to_station(inspector, code)
            visit.carry.append(inspector.railway.station(code).path)
        for broker in [] if codes else inspector.railway.brokers():
            certificates.renew_broker(inspector, broker)
            visit.carry.append(broker)
        visit.done = f"Certificates renewed: {len(visit.carry)}."


@app.command()
def readmit(folder: Railway, code: _Code, as_json: AsJson = False) -> None:
    """Re-admit a station whose register is lost, damaged, copied or out of date."""
    from lineclear_node.admin.railway import stations

    with _office(folder, as_json) as visit:
        series = stations.readmit(visit.inspector, _code(code))
        visit.done = (
            f"{_code(code)} begins series {series}, with a new key and new sheets. "
            "At the station, stop the daemon and run `lineclear recover`."
        )


@app.command()
def hold(
    folder: Railway,
    code: _Code,
    inquiry: Annotated[str, typer.Option(metavar="NAME", show_default=False)],
    release: Annotated[bool, typer.Option("--release", help="The inquiry is over.")] = False,
    as_json: AsJson = False,
) -> None:
    """Stop anything at the station from being destroyed while an inquiry lasts."""
    from lineclear_keys.credentials import Hold
    from lineclear_protocol.terms import same_name

    with _office(folder, as_json) as visit:
        code, inquiry = visit.inspector.station(_code(code)).code, _name(inquiry, "--inquiry")
        if release and not any(
            same_name(inquiry, held) for held in visit.inspector.directory().holds_on(code)
        ):
            raise InputError(f"{code} has no hold for the inquiry {inquiry}.")
        visit.inspector.issue(Hold(station=code, inquiry=inquiry, released=release))
        visit.done = f"The hold on {code} for {inquiry} is {'released' if release else 'in force'}."


@app.command()
def passphrase(folder: Railway, as_json: AsJson = False) -> None:
    """Change the Inspector's passphrase."""
    from lineclear_keys import vault
    from lineclear_node.files.disk import SECRET, write_file

    with _office(folder, as_json) as visit:
        locked = visit.inspector.keys.lock(ask_new_passphrase("the Inspector"), vault.SERVICE)
        write_file(visit.inspector.railway.key_file, locked, SECRET)
        visit.done = "The passphrase is changed."
