"""Comparing each register with its neighbours' copies. Only a station's own signature counts against it."""

from collections.abc import Callable, Iterator, Sequence

from lineclear_keys.credentials import Hold, Revocation
from lineclear_node.admin.audit import evidence
from lineclear_node.admin.audit.evidence import Claim
from lineclear_node.admin.audit.reading import Reading, Told
from lineclear_node.admin.audit.verdict import Finding


def claims_on(reading: Reading, readings: Sequence[Reading]) -> Iterator[tuple[str, Claim]]:
    for holder in readings:
        if reading.chain in holder.claimed_chains:
            yield from ((holder.audited.station, c) for c in evidence.claims(holder.kept, reading.chain))


def ends_early(reading: Reading, readings: Sequence[Reading]) -> bool:
    return reading.whole and any(claim.n > reading.audited.last for _, claim in claims_on(reading, readings))


def compare(reading: Reading, readings: Sequence[Reading]) -> None:
    """Adds to the reading's faults, and says how far it is witnessed."""
    audited, checkpoint = reading.audited, reading.checkpoint
    differing: tuple[int, str] | None = None
    furthest = (0, "")
    destroyed_early: tuple[int, str] | None = None
    with evidence.hashes(reading.kept, audited.first) as hash_at:
        for holder, claim in claims_on(reading, readings):
            furthest = max(furthest, (claim.n, holder))
            if claim.n > audited.last:
                continue
            if claim.n < audited.first:
                if checkpoint and claim.time_ms > checkpoint.latest_ms:
                    destroyed_early = destroyed_early or (claim.n, holder)
                if not checkpoint or claim.n < checkpoint.through or claim.hash == checkpoint.hash:
                    continue
            elif hash_at(claim.n) == claim.hash:
                audited.witnessed = max(audited.witnessed, claim.n)
                continue
            differing = min(differing or (claim.n, holder), (claim.n, holder))
        if differing:
            _accuse(reading, readings, hash_at, *differing)
    if destroyed_early:
        n, holder = destroyed_early
        text = f"It has been destroyed, but the copy at {holder} is later than the checkpoint says."
        reading.fault(n, "destroyed-early", text)
    if reading.whole and not differing and furthest[0] > audited.last:
        text = (
            f"This copy is incomplete: it ends at entry {audited.last}, and {furthest[1]} has witnessed "
            f"entry {furthest[0]}. Take a fresh copy. If the register itself ends here, it has lost entries."
        )
        reading.fault(audited.last + 1, "incomplete", text)


def _accuse(
    reading: Reading, readings: Sequence[Reading], hash_at: Callable[[int], bytes], n: int, holder: str
) -> None:
    first = reading.audited.first
    agreeing = (c.n for _, c in claims_on(reading, readings) if first <= c.n < n and hash_at(c.n) == c.hash)
    reading.audited.witnessed = sound = max(agreeing, default=0)
    where = "this entry" if sound == n - 1 else f"an entry from {sound + 1} to {n}"
    text = (
        f"{holder} holds this station's signature on a different entry {n}. "
        f"The register has been rewritten or forked, beginning at {where}."
    )
    reading.fault(n, "rewritten", text)


def compare_copies(one: Reading, other: Reading) -> None:
    """Two copies of one register, such as an export and the folder, must agree wherever both have entries."""
    a, b = one.audited, other.audited
    with evidence.hashes(one.kept, a.first) as ours, evidence.hashes(other.kept, b.first) as theirs:
        for n in range(max(a.first, b.first), min(a.last, b.last) + 1):
            if ours(n) != theirs(n):
                text = f"The station has signed two different entries {n}: see {a.source} and {b.source}."
                one.fault(n, "forked", text)
                return


def _may_be_pruned(told: Told, hearer: Reading, speaker: Reading) -> bool:
    """Pruning stops between trains, so it takes all the steps of an enquiry or none. No clock is asked."""
    code, series = hearer.chain
    then = speaker.base.neighbours.get(code) if speaker.base else None
    if then is None or then.series != series:
        return then is not None and then.series > series
    record = then.lines.get(told.line)
    return record is not None and told.enquiry <= (record.line.period, record.line.enquiries)


def corroborate(hearer: Reading, speaker: Reading) -> None:
    """Either end can compute a spoken code, so only the speaker's own entry proves that a step was spoken."""
    unproved = dict(hearer.told.get(speaker.chain, {}))
    if not unproved:
        return
    for mark in evidence.steps(speaker.kept):
        unproved.pop(mark, None)
    far = speaker.audited.station
    seen_n = max((claim.n for claim in evidence.claims(speaker.kept, hearer.chain)), default=0)
    text = f"It enters a step as heard from {far} by telephone, and the register of {far} has no such step."
    missing = [entry for entry in unproved.values() if not _may_be_pruned(entry, hearer, speaker)]
    overdue = [entry for entry in missing if entry.n <= seen_n]
    for entry in missing:
        if entry.is_weak and overdue == [entry]:
            hearer.notice(
                entry.n, "uncorroborated", f"{text} Its code was short, and may have been misheard."
            )
        elif entry in overdue:
            hearer.fault(entry.n, "uncorroborated", text)
        else:
            hearer.notice(entry.n, "uncorroborated", f"{text} That copy may be too old to have it.")


def proved_forks(holder: Reading) -> Iterator[Finding]:
    """A report that a neighbour has forked counts only if the reporter has both signed messages."""
    for chain, second in holder.forks:
        for first in evidence.claims(holder.kept, chain):
            if first.seq == second.seq and first.hash != second.hash:
                text = (
                    f"It has signed two different messages numbered {first.seq}. {holder.audited.station} "
                    f"holds them in its entries {first.recorded_at} and {second.recorded_at}."
                )
                yield Finding(station=chain[0], entry=second.n, code="forked", text=text)
                break


def without_register(code: str, readings: Sequence[Reading]) -> Finding:
    for holder in readings:
        if any(station == code for station, _ in holder.claimed_chains):
            text = f"Its folder has no register, but {holder.audited.station} has witnessed one."
            return Finding(station=code, entry=1, code="missing", text=text)
    return Finding(station=code, entry=None, code="never-run", text="It has no register yet.")


def loose_ends(readings: Sequence[Reading]) -> Iterator[Finding]:
    """What this audit could not settle."""
    chains = {reading.chain for reading in readings}
    for code, series in sorted({chain for reading in readings for chain in reading.claimed_chains} - chains):
        if not any(reading.audited.station == code and not reading.audited.last for reading in readings):
            text = f"Its register (series {series}) was not among those audited."
            yield Finding(station=code, entry=None, code="not-audited", text=text)
    issued = [credential for reading in readings for credential in reading.credentials]
    binding = {c.wire: c.subject.station for c in issued if isinstance(c.subject, Revocation | Hold)}
    for reading in readings:
        audited, taken_in = reading.audited, {credential.wire for credential in reading.credentials}
        if reading.faults:
            continue
        if audited.witnessed < audited.last:
            first = max(audited.witnessed + 1, audited.first)
            text = f"No neighbour in this audit has yet witnessed entries {first} to {audited.last}."
            yield Finding(station=audited.station, entry=first, code="unwitnessed", text=text)
        if any(code == audited.station and series > audited.series for code, series in chains):
            continue  # a retired register takes in nothing more
        if any(code == audited.station and wire not in taken_in for wire, code in binding.items()):
            text = "It has not taken in a revocation or hold of its own that another station has."
            yield Finding(station=audited.station, entry=None, code="order-not-taken-in", text=text)
