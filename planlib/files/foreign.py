"""Other programs' files that planlib cannot read: what each is, and what to give instead."""

import re
from pathlib import Path

from planlib.errors import InputError
from planlib.files.read_text import read_head

_AS_XLSX = "Open it in Excel, and save it as .xlsx with no password."
_FROM_PRIMAVERA = (
    "In P6, choose File, Export and Spreadsheet (XLSX), with the activities' names and starts."
)
_KINDS = {
    ".ics": (
        "an iCalendar file (.ics)",
        "Export the calendar from Outlook as CSV, or give the plan's .xlsx or .xml.",
    ),
    ".xls": ("an Excel 97-2003 workbook (.xls)", _AS_XLSX),
    ".xlsb": ("a binary Excel workbook (.xlsb)", _AS_XLSX),
    ".ods": ("an OpenDocument spreadsheet (.ods)", "Save it as .xlsx or CSV."),
    ".mpp": ("a Microsoft Project file (.mpp)", "In Project, choose Save As and XML Format."),
    ".xer": ("a Primavera P6 XER file", _FROM_PRIMAVERA),
    ".pdf": ("a PDF file", "Export the list again, as .xlsx or CSV."),
    "p6": ("Primavera P6 XML", _FROM_PRIMAVERA),
    "web": ("a web page or an XML spreadsheet, as some programs write for .xls", _AS_XLSX),
    "locked": ("an Excel 97-2003 workbook (.xls), or one with a password", _AS_XLSX),
}
_OFFICE_97 = b"\xd0\xcf\x11\xe0"
_OPENINGS = {
    ".ics": r"\A\W*BEGIN:VCALENDAR",
    ".xer": r"\A\W*ERMHDR",
    ".pdf": r"\A%PDF-",
    "p6": r"\A\W*<(?s:.*)(?:<|:)APIBusinessObjects\b",
    "web": r"\A\W*MIME-Version:|\A\W*<(?s:.*)(?:\bhtml\b|\btable>|office:spreadsheet)",
}


def _kind(path: Path) -> str | None:
    """Return a key of _KINDS, going by content first. SAP's .xls is plain text, and can be read."""
    head = read_head(path)
    suffix = path.suffix.lower()
    if head.startswith(_OFFICE_97):
        return suffix if suffix in (".xls", ".mpp") else "locked"
    text = head.replace(b"\0", b"").decode("ascii", errors="ignore")
    if "schemas.microsoft.com/project" in text and suffix == ".xml":
        return None
    for kind, opening in _OPENINGS.items():
        if re.search(opening, text, re.IGNORECASE):
            return kind
    is_a_table_in_text = (
        suffix == ".xls" and not head.startswith(b"PK") and re.search(r"\w.*[\t;,|].*\w", text)
    )
    return suffix if suffix in _KINDS and not is_a_table_in_text else None


def refuse_if_foreign(path: Path) -> None:
    if kind := _kind(path):
        what, remedy = _KINDS[kind]
        raise InputError(f"{path}: is {what}, which planlib cannot read. {remedy}")
