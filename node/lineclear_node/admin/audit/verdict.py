"""What an audit finds."""

from pydantic import BaseModel, Field, computed_field


class Finding(BaseModel):
    station: str
    entry: int | None
    code: str
    text: str

    def __str__(self) -> str:
        return f"{self.station}{f', entry {self.entry}' if self.entry else ''}: {self.text}"


class Audited(BaseModel):
    """One register, as far as it verified."""

    source: str
    station: str
    name: str = ""
    series: int = 0
    first: int = 1
    last: int = 0
    witnessed: int = Field(0, description="The last entry that an audited neighbour holds or vouches for")
    tickets: int = 0
    signatures: int = 0


class Verdict(BaseModel):
    railway: str
    practice: bool
    registers: list[Audited]
    faults: list[Finding]
    notices: list[Finding] = Field(description="Worth an Inspector's attention, but no fault in a register")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def clean(self) -> bool:
        return not self.faults

    def summary(self) -> str:
        entries = sum(register.last - register.first + 1 for register in self.registers)
        counted = f"Registers: {len(self.registers)}. Entries verified: {entries:,}."
        if self.clean:
            return f"The audit is clean. {counted}"
        stations = ", ".join(dict.fromkeys(fault.station for fault in self.faults))
        return f"The audit FAILED at {stations}. {counted}"
