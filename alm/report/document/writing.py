"""The two files of a report. Neither takes its name before both are whole."""

import secrets
from pathlib import Path

from alm.inputs.errors import InputError
from alm.report.document.content import Report
from alm.report.document.page import page
from alm.report.document.workbook import workbook

PAGE, WORKBOOK = "report.html", "report.xlsx"


def write_documents(report: Report, folder: Path) -> tuple[Path, Path]:
    # The workbook goes first: Excel may hold the old one open, and then the old page stays too.
    contents = {folder / WORKBOOK: workbook(report), folder / PAGE: page(report).encode()}
    if taken := [f"{file}: is a folder, expected a file" for file in contents if file.is_dir()]:
        raise InputError(*taken)
    drafts = {file: folder / f".{file.name}.partial-{secrets.token_hex(4)}" for file in contents}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, draft in drafts.items():
            draft.write_bytes(contents[file])
        for file, draft in drafts.items():
            draft.replace(file)
    except OSError as error:
        raise InputError(
            f"{folder}: the report cannot be written ({error.strerror}); close it if it is open, "
            "or name another folder with --out"
        ) from error
    finally:
        for draft in filter(Path.exists, drafts.values()):
            draft.unlink()
    return folder / PAGE, folder / WORKBOOK
