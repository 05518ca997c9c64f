"""The generated files of `schemas/`. Run this module with a folder's name to write them there."""

import json
import sys
from pathlib import Path

from flows.messages.layouts.registry import INBOUND, OUTBOUND
from flows.messages.schema.json_schema import json_schema
from flows.messages.schema.xml_schema import xml_schema


def schema_files() -> dict[str, str]:
    """Each file's text, by its name."""
    files = {}
    for layout in (*INBOUND, *OUTBOUND):
        files[f"{layout.name}.json"] = json.dumps(json_schema(layout), indent=2) + "\n"
        files[f"{layout.name}.xsd"] = xml_schema(layout)
    return files


def write_schema_files(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in schema_files().items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m flows.messages.schema.schema_files FOLDER")
    write_schema_files(Path(sys.argv[1]))
